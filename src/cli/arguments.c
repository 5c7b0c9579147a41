#include "arguments.h"
#include "optionsfile.h"
#include "problem.h"
#include <ctype.h>
#include <errno.h>
#include <stdarg.h>
#include <strings.h>

#define MOST_NESTED_FILES 16

/* Options whose values add up if one source repeats them. Between sources the later one wins, as for any option. */
static const char *const LISTS[] = {"-fixed_x", "-fixed_y", "-fixed_z",      "-point_load",
                                    "-probe",   "-output",  "-dm_thb_boxes", "-dm_thb_patch_boxes"};

typedef struct {
  Arguments *arguments;
  char      *message;     /* the first refusal, or empty */
  int        nestedFiles; /* that are being read */
} ArgumentCollector;

/* The command line, PETSC_OPTIONS, or a file. No option takes its value from the next source. */
typedef struct {
  const char *where;                                  /* for messages, as " in PETSC_OPTIONS" */
  const char *list[PETSC_STATIC_ARRAY_LENGTH(LISTS)]; /* the values so far */
  const char *dirichlet;                              /* likewise */
} ArgumentSource;

static void AddFile(ArgumentCollector *collector, const char filename[]);

__attribute__((format(printf, 2, 3))) static void RefuseArguments(ArgumentCollector *collector, const char format[], ...)
{
  va_list values;

  if (collector->message[0]) return;
  va_start(values, format);
  (void)vsnprintf(collector->message, MESSAGE_LENGTH, format, values);
  va_end(values);
}

static void *AllocateOrAbort(void *old, size_t bytes)
{
  void *memory = realloc(old, bytes);

  if (memory) return memory;
  (void)fputs("bpxthb: Not enough memory for the options\n", stderr);
  abort();
}

/* Appends the three strings as one word, and returns that. */
static const char *AppendJoined(WordList *list, const char first[], const char between[], const char last[])
{
  char *word = AllocateOrAbort(NULL, strlen(first) + strlen(between) + strlen(last) + 1);

  (void)stpcpy(stpcpy(stpcpy(word, first), between), last);
  // NOLINTNEXTLINE(clang-analyzer-core.NullDereference): it takes an option that is no request for a sign of NULL arguments
  list->word                = AllocateOrAbort(list->word, (list->count + 2) * sizeof(char *));
  list->word[list->count++] = word;
  list->word[list->count]   = NULL;
  return word;
}

static const char *Append(WordList *list, const char word[])
{
  return AppendJoined(list, "", "", word);
}

static void WordListFree(WordList *list)
{
  for (int k = 0; k < list->count; k++) free(list->word[k]);
  free(list->word);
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

/* Where the answer goes, if the option is one of those that PETSc does not get to see. */
static PetscBool *FindRequest(Arguments *arguments, const char option[])
{
  const char *name = option + strspn(option, "-");

  if (!strcasecmp(name, "help") || !strcmp(name, "h")) return &arguments->asksFor.help;
  if (!strcasecmp(name, "version")) return &arguments->asksFor.version;
  return !strcasecmp(name, "traceback") ? &arguments->asksFor.traceback : NULL;
}

static void AddValue(ArgumentCollector *collector, ArgumentSource *source, const char option[], const char value[])
{
  WordList *words = &collector->arguments->words;

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(LISTS); k++) {
    if (strcasecmp(option, LISTS[k]) != 0) continue;
    source->list[k] = source->list[k] ? AppendJoined(words, source->list[k], ",", value) : Append(words, value);
    return;
  }
  /* Without the space, PETSc would take the expression -sin(x) for the next option. */
  value = AppendJoined(words, "", IsOption(value) ? " " : "", value);
  if (strcasecmp(option, "-dm_thb_dirichlet") != 0 || !isdigit((unsigned char)*value)) return;
  if (source->dirichlet && strcmp(source->dirichlet, value) != 0)
    RefuseArguments(collector, "-dm_thb_dirichlet%s is both %.60s and %.60s; give one list, with commas between the boundaries",
                    source->where, source->dirichlet, value);
  source->dirichlet = value;
}

/* The value may be NULL. */
static void AddOption(ArgumentCollector *collector, ArgumentSource *source, const char option[], const char value[])
{
  PetscBool *request = FindRequest(collector->arguments, option);

  if (request) {
    *request = PETSC_TRUE;
    if (value && (!strcmp(value, "0") || !strcasecmp(value, "false") || !strcasecmp(value, "no"))) *request = PETSC_FALSE;
  } else if (!strcasecmp(option, "-options_file")) {
    if (value) AddFile(collector, value);
    else RefuseArguments(collector, "-options_file%s needs a file name", source->where);
  } else {
    Append(&collector->arguments->words, option);
    if (value) AddValue(collector, source, option, value);
    if (value && !strcasecmp(option, "-options_file_yaml")) Append(&collector->arguments->files, value);
  }
}

static void AddWords(ArgumentCollector *collector, const char where[], int count, char *const word[])
{
  ArgumentSource source     = {.where = where};
  PetscBool      expression = PETSC_FALSE; /* whether the option before has taken one */

  for (int k = 0; k < count && !collector->message[0]; k++) {
    const char *option = word[k], *value = NULL;

    if (!IsOption(option) || (expression && IsTerm(option)))
      RefuseArguments(collector, "\"%.60s\"%s belongs to no option; put a value with spaces in quotes, and see -help for the options",
                      option, where);
    expression = ProblemTakesExpression(option);
    if (k + 1 < count && (expression || !IsOption(word[k + 1])) && strcasecmp(option, "-prefix_pop") != 0) value = word[++k];
    AddOption(collector, &source, option, value);
  }
}

static void AddText(ArgumentCollector *collector, const char where[], PetscBool comments, char text[])
{
  const char *open  = OptionsTextSimplify(text, comments);
  WordList    words = {0};
  PetscToken  splitter;
  char       *word;

  if (open) RefuseArguments(collector, "The quote at %.*s%s is not closed", (int)PetscMin(strcspn(open, "\r\n"), 60), open, where);
  if (open || PetscTokenCreate(text + strspn(text, " "), ' ', &splitter)) return;
  while (!PetscTokenFind(splitter, (void *)&word) && word) Append(&words, word);
  (void)PetscTokenDestroy(&splitter);
  AddWords(collector, where, words.count, words.word);
  WordListFree(&words);
}

static void AddFile(ArgumentCollector *collector, const char filename[])
{
  char     *text  = NULL, where[256];
  const int error = OptionsFileIsForPetsc(filename, NULL) ? 0 : OptionsFileRead(filename, &text);

  Append(&collector->arguments->files, filename);
  if (error) {
    RefuseArguments(collector, "Cannot read the options file %.200s: %s", filename, error == EILSEQ ? "it is not text" : strerror(error));
  } else if (collector->nestedFiles == MOST_NESTED_FILES) {
    RefuseArguments(collector, "The options file %.200s includes itself, or lies more than %d files deep", filename, MOST_NESTED_FILES);
  } else if (!text || OptionsFileIsForPetsc(filename, text)) {
    Append(&collector->arguments->words, "-options_file");
    Append(&collector->arguments->words, filename);
  } else {
    (void)snprintf(where, sizeof(where), " in %.200s", filename);
    collector->nestedFiles++;
    AddText(collector, where, PETSC_TRUE, text);
    collector->nestedFiles--;
  }
  free(text);
}

static void BroadcastWords(int rank, WordList *list)
{
  int count = list->count;

  (void)MPI_Bcast(&count, 1, MPI_INT, 0, MPI_COMM_WORLD);
  for (int k = 0; k < count; k++) {
    int size = rank ? 0 : (int)strlen(list->word[k]) + 1;

    (void)MPI_Bcast(&size, 1, MPI_INT, 0, MPI_COMM_WORLD);
    if (rank) {
      Append(list, "");
      list->word[k] = AllocateOrAbort(list->word[k], size);
    }
    (void)MPI_Bcast(list->word[k], size, MPI_CHAR, 0, MPI_COMM_WORLD);
  }
}

PetscBool ArgumentsCollect(int argc, char *const argv[], Arguments *arguments, char message[MESSAGE_LENGTH])
{
  ArgumentCollector collector = {arguments, message, 0};
  const char       *variable  = getenv("PETSC_OPTIONS");
  int               rank;

  *arguments = (Arguments){0};
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  if (!rank) {
    char *environment = strdup(variable ? variable : "");

    Append(&arguments->words, argv[0]);
    if (environment) AddText(&collector, " in PETSC_OPTIONS", PETSC_FALSE, environment);
    free(environment);
    AddWords(&collector, "", argc - 1, argv + 1);
  }
  (void)unsetenv("PETSC_OPTIONS");
  (void)MPI_Bcast(message, MESSAGE_LENGTH, MPI_CHAR, 0, MPI_COMM_WORLD);
  (void)MPI_Bcast(&arguments->asksFor, sizeof(arguments->asksFor), MPI_BYTE, 0, MPI_COMM_WORLD);
  BroadcastWords(rank, &arguments->words);
  return (PetscBool)!message[0];
}

void ArgumentsFree(Arguments *arguments)
{
  WordListFree(&arguments->words);
  WordListFree(&arguments->files);
}
