/* The field of DMSetAuxiliaryVec(), as a weak form reads it. */
#pragma once
#include "adapt/source.h"
#include "assembly/weakform.h"

/* A DMTHB with another degree or mesh gives its tiles to other ranks than the DM of the form does. This is its space as seen from the
   latter, which is kept while the vectors come from that DM. */
typedef struct AuxiliaryView {
  PetscObjectId  owner;
  TransferSource source;
} AuxiliaryView;

/* A zeroed one is absent. */
typedef struct {
  Vec        vector; /* whose array is in use, if it lies on the very mesh of the form */
  SlotSpline copy;   /* of any other */
  LocalField field;
} Auxiliary;

/* Collective. After an error there is nothing to end. The field points into the struct, which must stay where it is. */
PetscErrorCode AuxiliaryBegin(DM dm, Auxiliary *auxiliary);
PetscErrorCode AuxiliaryEnd(Auxiliary *auxiliary);
PetscErrorCode AuxiliaryViewDestroy(AuxiliaryView **view);
