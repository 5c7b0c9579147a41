/* The options of a PCBPXTHB. */
#pragma once
#include "pc/plan.h"

typedef struct {
  const char *name, *help;
  PetscInt    most; /* 1 for a switch */
} ChoiceOption;

/* In the order of PCBPXTHBChoice. */
extern const ChoiceOption ChoiceOptions[CHOICES];

PetscErrorCode PCSetFromOptions_BPXTHB(PC pc, OptionItems PetscOptionsObject);
