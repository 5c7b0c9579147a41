/* k grad u . grad v + c u v as a bilinear form: g[0][0] = c, and g[s][s] = k for each first derivative s. */
#include "assembly/assembly.h"

typedef struct {
  const Form  *form;
  PetscScalar *diffusion, *reaction; /* at all points of the grid, or NULL for zeros */
  Buffer       memory;
} DiffusionSamples;

static PetscErrorCode SamplePadded(Grid *grid, const Function *function, PetscScalar memory[], PetscScalar *value[])
{
  PetscFunctionBegin;
  *value = FunctionIsZero(function) ? NULL : memory;
  if (!*value) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GridSample(grid, function, 1, memory));
  PadWithZeros(grid->size, memory);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartDiffusion(void *context, Grid *grid, ChainRule *chain)
{
  DiffusionSamples *samples = context;
  PetscScalar      *memory;

  PetscFunctionBegin;
  PetscCall(BufferGet(&samples->memory, 2 * (size_t)chain->stride, &memory));
  PetscCall(SamplePadded(grid, &samples->form->diffusion, memory, &samples->diffusion));
  PetscCall(SamplePadded(grid, &samples->form->reaction, memory + chain->stride, &samples->reaction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SampleDiffusion(void *context, Grid *grid, PetscInt first, PetscInt n, FormBlock block[])
{
  const DiffusionSamples *samples = context;

  PetscFunctionBeginHot;
  if (samples->reaction) block->g[0][0] = samples->reaction + first;
  if (samples->diffusion)
    for (PetscInt s = 1; s <= grid->coordinates; s++) block->g[s][s] = samples->diffusion + first;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddForm(const Space *space, const Domain *domain, Region region, const Form *form, const Numbering *numbering, PetscInt dof,
                       Mat A)
{
  DiffusionSamples   samples  = {.form = form};
  const BilinearForm bilinear = {.components = 1,
                                 .order      = FunctionIsZero(&form->diffusion) ? 0 : 1,
                                 .batch      = 512,
                                 .start      = StartDiffusion,
                                 .sample     = SampleDiffusion,
                                 .context    = &samples};
  PetscErrorCode     error;

  PetscFunctionBegin;
  error = AddBilinearForm(space, domain, region, &bilinear, numbering, dof, A, NULL);
  PetscCall(BufferFree(&samples.memory));
  PetscFunctionReturn(error);
}
