/* Gathers the options from all their sources into one command line, in the order in which PETSc would read them: its three petscrc
   files, the environment, and the command line, with each -options_file in its place.

   PETSc passes over a word that belongs to no option, so that "-source 2 * x" would mean "-source 2", and it reads only files in plain
   ASCII or UTF-8. Here such a word is refused, and the files are decoded. YAML, and files that define an alias, are left to PETSc.
   All this happens before PetscInitialize(), which itself reads options such as -log_view. */
#include "cli.h"
#include <ctype.h>
#include <errno.h>
#include <stdarg.h>
#include <strings.h>

#define MOST_NESTED_FILES 16
#define SPACES            " \t\n\r\v\f"

typedef struct {
  FILE *words;       /* gets each word with a zero after it */
  char *message;     /* the first refusal, or empty */
  int   nestedFiles; /* that are being read */
} ArgumentCollector;

/* What the word before makes of the next one. */
typedef enum { EXPECT_OPTION, EXPECT_OPTION_AFTER_EXPRESSION, EXPECT_OPTION_OR_VALUE, EXPECT_EXPRESSION, EXPECT_FILE } ExpectedWord;

/* The command line, a variable of the environment, or a line of a file. No option takes its value from the next source. */
typedef struct {
  const char  *where; /* for messages, as " in PETSC_OPTIONS" */
  ExpectedWord expected;
} ArgumentSource;

static void AddFile(ArgumentCollector *collector, const char filename[], PetscBool required);

__attribute__((format(printf, 2, 3))) static void RefuseArguments(ArgumentCollector *collector, const char format[], ...)
{
  va_list values;

  if (collector->message[0]) return;
  va_start(values, format);
  (void)vsnprintf(collector->message, MESSAGE_LENGTH, format, values);
  va_end(values);
}

static void PutWord(ArgumentCollector *collector, const char word[])
{
  (void)fwrite(word, 1, strlen(word) + 1, collector->words);
}

static PetscBool IsOption(const char word[])
{
  PetscBool valid = PETSC_FALSE;

  (void)PetscOptionsValidKey(word, &valid);
  return valid;
}

/* Whether what PETSc takes for an option is rather a term of the expression before it, as in "-source 2 -x". */
static PetscBool IsTerm(const char word[])
{
  const char *const names[] = {"-x", "-y", "-z", "-nx", "-ny", "-nz", "-pi", "-e"};

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(names); k++)
    if (!strcmp(word, names[k])) return PETSC_TRUE;
  return (PetscBool)(strpbrk(word + 2, "+-*/^(,<>?") != NULL);
}

static void AddWord(ArgumentCollector *collector, ArgumentSource *source, const char word[])
{
  const ExpectedWord expected = source->expected;

  source->expected = EXPECT_OPTION;
  if (expected == EXPECT_FILE) {
    AddFile(collector, word, PETSC_TRUE);
  } else if (expected == EXPECT_EXPRESSION) {
    if (IsOption(word)) (void)fputc(' ', collector->words); /* or PETSc would take -sin(x) for the next option */
    PutWord(collector, word);
    source->expected = EXPECT_OPTION_AFTER_EXPRESSION;
  } else if (!IsOption(word) && expected == EXPECT_OPTION_OR_VALUE) {
    PutWord(collector, word);
  } else if (!IsOption(word) || (expected == EXPECT_OPTION_AFTER_EXPRESSION && IsTerm(word))) {
    RefuseArguments(collector, "\"%.60s\"%s belongs to no option; put a value with spaces in quotes, and see -help for the options", word,
                    source->where);
  } else if (!strcasecmp(word, "-options_file")) {
    source->expected = EXPECT_FILE;
  } else {
    PutWord(collector, !strcmp(word, "--help") || !strcmp(word, "-h") ? "-help" : word);
    if (ProblemTakesExpression(word)) source->expected = EXPECT_EXPRESSION;
    else if (strcasecmp(word, "-prefix_pop") != 0) source->expected = EXPECT_OPTION_OR_VALUE;
  }
}

static void EndSource(ArgumentCollector *collector, const ArgumentSource *source)
{
  if (source->expected == EXPECT_FILE) RefuseArguments(collector, "-options_file%s needs a file name", source->where);
  if (source->expected == EXPECT_EXPRESSION) PutWord(collector, "");
}

/* Cuts the text into words at white space. A word may stand in single or double quotes. In a file, # starts a comment. */
static void AddText(ArgumentCollector *collector, const char where[], PetscBool inFile, char text[])
{
  ArgumentSource source = {where, EXPECT_OPTION};
  char          *next   = text + strspn(text, SPACES);

  while (*next && !(inFile && *next == '#')) {
    const PetscBool quoted = (PetscBool)(*next == '"' || *next == '\'');
    char *word = quoted ? next + 1 : next, *end = quoted ? strchr(word, *next) : word + strcspn(word, inFile ? "#" SPACES : SPACES);
    char  ending;

    if (!end) {
      RefuseArguments(collector, "The quote at %.*s%s is not closed", (int)PetscMin(strcspn(next, SPACES), 60), next, where);
      return;
    }
    ending = *end;
    *end   = 0;
    AddWord(collector, &source, word);
    *end = ending;
    next = quoted ? end + 1 : end;
    next += strspn(next, SPACES);
  }
  EndSource(collector, &source);
}

static PetscBool HasEnding(const char name[], const char ending[])
{
  return (PetscBool)(strlen(name) >= strlen(ending) && !strcmp(name + strlen(name) - strlen(ending), ending));
}

/* YAML by its name, or a name in which PETSc replaces a variable. */
static PetscBool IsNameForPetsc(const char name[])
{
  return (PetscBool)(HasEnding(name, ".yaml") || HasEnding(name, ".yml") || HasEnding(name, ".json") || HasEnding(name, ":yaml") ||
                     strstr(name, "${"));
}

/* YAML by its first line, or a file that defines an alias. */
static PetscBool IsTextForPetsc(const char text[])
{
  if (!strncmp(text, "---", 3) || !strncmp(text, "%YAML ", 6)) return PETSC_TRUE;
  for (const char *line = text; line; line = strchr(line, '\n')) {
    line += strspn(line, SPACES);
    if (!strncasecmp(line, "alias", 5) && isspace((unsigned char)line[5])) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

static void AddLines(ArgumentCollector *collector, const char filename[], char text[])
{
  char where[256];

  collector->nestedFiles++;
  for (int line = 1; text; line++) {
    if (collector->message[0]) break;
    (void)snprintf(where, sizeof(where), " in line %d of %.200s", line, filename);
    AddText(collector, where, PETSC_TRUE, strsep(&text, "\n"));
  }
  collector->nestedFiles--;
}

static void AddFile(ArgumentCollector *collector, const char filename[], PetscBool required)
{
  char     *text  = NULL;
  const int error = IsNameForPetsc(filename) ? 0 : TextFileRead(filename, &text);

  if (error == EILSEQ) {
    RefuseArguments(collector, "The options file %.200s is not text in UTF-8, UTF-16 or UTF-32", filename);
  } else if (error) {
    if (required) RefuseArguments(collector, "Cannot read the options file %.200s: %s", filename, strerror(error));
  } else if (collector->nestedFiles == MOST_NESTED_FILES) {
    RefuseArguments(collector, "The options file %.200s includes itself, or lies more than %d files deep", filename, MOST_NESTED_FILES);
  } else if (!text || IsTextForPetsc(text)) {
    PutWord(collector, "-options_file");
    PutWord(collector, filename);
  } else {
    AddLines(collector, filename, text);
  }
  free(text);
}

/* Whether the command line has this flag, and does not turn it off. */
static PetscBool HasFlag(int count, char *const words[], const char flag[])
{
  PetscBool on = PETSC_FALSE;

  for (int k = 1; k < count; k++) {
    if (strcasecmp(words[k], flag) != 0) continue;
    on = PETSC_TRUE;
    if (k + 1 == count) break;
    const char *value = words[k + 1];

    if (!strcmp(value, "0") || !strcasecmp(value, "false") || !strcasecmp(value, "no") || !strcasecmp(value, "off")) on = PETSC_FALSE;
  }
  return on;
}

static void AddPetscrcFiles(ArgumentCollector *collector)
{
  const char *home = getenv("HOME");
  char        filename[PETSC_MAX_PATH_LEN];

  if (home) {
    (void)snprintf(filename, sizeof(filename), "%s/.petscrc", home);
    AddFile(collector, filename, PETSC_FALSE);
  }
  AddFile(collector, ".petscrc", PETSC_FALSE);
  AddFile(collector, "petscrc", PETSC_FALSE);
}

static void AddEnvironment(ArgumentCollector *collector)
{
  const char *plain = getenv("PETSC_OPTIONS"), *yaml = getenv("PETSC_OPTIONS_YAML");
  char       *copy = plain ? strdup(plain) : NULL;

  if (copy) AddText(collector, " in PETSC_OPTIONS", PETSC_FALSE, copy);
  free(copy);
  if (yaml && *yaml) {
    /* The line break keeps PETSc from taking a leading "---" for an option. */
    PutWord(collector, "-options_string_yaml");
    (void)fputc('\n', collector->words);
    PutWord(collector, yaml);
  }
}

/* The final -skip_petscrc keeps PETSc from reading those files again. */
static void CollectWords(int argc, char *const argv[], char **text, size_t *size, char message[])
{
  ArgumentCollector collector   = {open_memstream(text, size), message, 0};
  ArgumentSource    commandLine = {"", EXPECT_OPTION};

  if (!collector.words) {
    RefuseArguments(&collector, "Not enough memory for the options");
    return;
  }
  PutWord(&collector, argv[0]);
  if (!HasFlag(argc, argv, "-skip_petscrc")) AddPetscrcFiles(&collector);
  AddEnvironment(&collector);
  for (int k = 1; k < argc; k++) AddWord(&collector, &commandLine, argv[k]);
  EndSource(&collector, &commandLine);
  PutWord(&collector, "-skip_petscrc");
  if (fclose(collector.words) || *size > INT_MAX) RefuseArguments(&collector, "Not enough memory for the options");
}

/* Points at the words of the text. The list ends with NULL. */
static void ListWords(size_t size, Arguments *arguments)
{
  char *word = arguments->text;

  for (size_t k = 0; k < size; k++) arguments->count += !arguments->text[k];
  arguments->word = calloc((size_t)arguments->count + 1, sizeof(char *));
  if (!arguments->word) return;
  for (int k = 0; k < arguments->count; k++) {
    arguments->word[k] = word;
    word += strlen(word) + 1;
  }
}

PetscBool ArgumentsCollect(int argc, char *const argv[], Arguments *arguments, char message[MESSAGE_LENGTH])
{
  size_t size = 0;
  int    rank;

  *arguments = (Arguments){0};
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  if (!rank) CollectWords(argc, argv, &arguments->text, &size, message);
  (void)MPI_Bcast(message, MESSAGE_LENGTH, MPI_CHAR, 0, MPI_COMM_WORLD);
  if (message[0]) return PETSC_FALSE;
  (void)MPI_Bcast(&size, sizeof(size), MPI_BYTE, 0, MPI_COMM_WORLD);
  if (rank) arguments->text = malloc(size);
  if (arguments->text) {
    (void)MPI_Bcast(arguments->text, (int)size, MPI_CHAR, 0, MPI_COMM_WORLD);
    ListWords(size, arguments);
  }
  if (!arguments->word) {
    (void)fputs("bpxthb: Not enough memory for the options\n", stderr);
    MPI_Abort(MPI_COMM_WORLD, 1);
    return PETSC_FALSE;
  }
  arguments->traceback = HasFlag(arguments->count, arguments->word, "-traceback");
  (void)unsetenv("PETSC_OPTIONS");
  (void)unsetenv("PETSC_OPTIONS_YAML");
  return PETSC_TRUE;
}

void ArgumentsFree(Arguments *arguments)
{
  free(arguments->word);
  free(arguments->text);
}
