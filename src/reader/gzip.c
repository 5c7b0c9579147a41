/* Files that gzip has packed. */
#include "reader/reader.h"

PetscBool IsGzip(const unsigned char bytes[], size_t size)
{
  return (PetscBool)(size >= 2 && bytes[0] == 0x1f && bytes[1] == 0x8b);
}

#if defined(BPXTHB_HAVE_ZLIB)
  #define ZLIB_CONST
  #include <zlib.h>

/* A file may consist of several members, whose contents follow each other. */
static PetscErrorCode Inflate(Reader *reader, z_stream *stream, Buffer *unpacked, size_t *length)
{
  const uInt chunk  = 1 << 16;
  int        status = Z_OK;

  PetscFunctionBegin;
  while (status == Z_OK) {
    unsigned char *bytes;

    PetscCall(BufferGet(unpacked, *length + chunk, &bytes));
    stream->next_out  = bytes + *length;
    stream->avail_out = chunk;
    status            = inflate(stream, Z_NO_FLUSH);
    *length += chunk - stream->avail_out;
    ReaderCheck(*length < MAX_FILE_BYTES, reader, NOWHERE, "a spline file must be smaller than %d MiB once it is unpacked",
                MAX_FILE_BYTES >> 20);
    if (status == Z_STREAM_END && IsGzip(stream->next_in, stream->avail_in)) status = inflateReset(stream);
  }
  ReaderCheck(status != Z_BUF_ERROR, reader, NOWHERE, "the compressed file is cut off");
  ReaderCheck(status == Z_STREAM_END, reader, NOWHERE, "the compressed file is damaged: %s", stream->msg ? stream->msg : zError(status));
  for (uInt i = 0; i < stream->avail_in; i++)
    ReaderCheck(!stream->next_in[i], reader, NOWHERE, "the compressed file is damaged: surplus bytes follow its end");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Gunzip(Reader *reader, const unsigned char bytes[], size_t size, Buffer *unpacked, size_t *length)
{
  const int gzipWrapper = 16;
  z_stream  stream      = {.next_in = bytes, .avail_in = (uInt)size};

  PetscFunctionBegin;
  *length = 0;
  PetscCheck(inflateInit2(&stream, MAX_WBITS + gzipWrapper) == Z_OK, PETSC_COMM_SELF, PETSC_ERR_LIB, "zlib cannot be initialised");
  PetscCall(Inflate(reader, &stream, unpacked, length));
  (void)inflateEnd(&stream);
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
PetscErrorCode Gunzip(Reader *reader, const unsigned char bytes[], size_t size, Buffer *unpacked, size_t *length)
{
  PetscFunctionBegin;
  *length = 0;
  ReaderRefuse(reader, NOWHERE, "the file is compressed, but bpxthb was built without zlib; unpack it with gunzip");
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
