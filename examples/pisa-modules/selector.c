/* A small PISA selector: the alpha individuals with the fewest dominators survive, and parents
 * win binary tournaments. Written from docs/modules.md.
 *
 *     cc -O2 -o selector selector.c
 *     pisa run ./selector zdt1
 */
#define _POSIX_C_SOURCE 200809L
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { MAX_DIM = 16 };
typedef struct {
    int id, dominators, lot;
    double f[MAX_DIM];
} Individual;

static const char *base;
static int alpha, mu, lambda, dim, size;
static Individual *pool;

static void fail(const char *message) {
    fprintf(stderr, "selector: %s\n", message);
    exit(1);
}

static FILE *open_file(const char *name, const char *mode) {
    char path[4096];
    snprintf(path, sizeof path, "%s%s", base, name);
    FILE *file = fopen(path, mode);
    if (!file && mode[0] == 'w') fail("cannot write to the base");
    return file;
}

/* The first number in a file; -1 while it is missing or empty. */
static int first_number(const char *name) {
    int number = -1;
    FILE *file = open_file(name, "r");
    if (file) {
        if (fscanf(file, "%d", &number) != 1) number = -1;
        fclose(file);
    }
    return number;
}

static void write_number(const char *name, int number) {
    FILE *file = open_file(name, "w");
    fprintf(file, "%d", number);
    fclose(file);
}

/* Both files are read for every run, since a monitor may change them in between. */
static void begin_run(const char *parameters) {
    unsigned seed;
    FILE *file = fopen(parameters, "r");
    if (!file || fscanf(file, " seed %u", &seed) != 1) fail("the parameters must begin 'seed N'");
    fclose(file);
    srand(seed);
    file = open_file("cfg", "r");
    if (!file || fscanf(file, " alpha %d mu %d lambda %d dim %d", &alpha, &mu, &lambda, &dim) != 4)
        fail("cannot read cfg");
    fclose(file);
    if (dim > MAX_DIM) fail("dim is too large");
    pool = realloc(pool, (size_t)(alpha + lambda) * sizeof *pool);
    if (!pool) fail("out of memory");
    size = 0;
}

/* Adds the individuals of ini or var to the pool. 0 if the file is not all there yet. */
static int take(const char *name, int rows) {
    int count;
    char end[4];
    FILE *file = open_file(name, "r");
    if (!file) return 0;
    int whole = fscanf(file, "%d", &count) == 1 && count == rows * (dim + 1);
    for (Individual *one = pool + size; whole && one < pool + size + rows; one++) {
        whole = fscanf(file, "%d", &one->id) == 1;
        for (int k = 0; whole && k < dim; k++) whole = fscanf(file, "%lf", &one->f[k]) == 1;
    }
    whole = whole && fscanf(file, "%3s", end) == 1 && strcmp(end, "END") == 0;
    fclose(file);
    if (whole) {
        size += rows;
        write_number(name, 0);
    }
    return whole;
}

static int dominates(const Individual *one, const Individual *other) {
    int better = 0;
    for (int k = 0; k < dim; k++) {
        if (one->f[k] > other->f[k]) return 0;
        better |= one->f[k] < other->f[k];
    }
    return better;
}

static int by_rank(const void *first, const void *second) {
    const Individual *one = first, *other = second;
    if (one->dominators != other->dominators) return one->dominators - other->dominators;
    return one->lot - other->lot;
}

static void choose(void) {
    for (int i = 0; i < size; i++) {
        pool[i].lot = rand();
        pool[i].dominators = 0;
        for (int j = 0; j < size; j++) pool[i].dominators += dominates(&pool[j], &pool[i]);
    }
    qsort(pool, (size_t)size, sizeof *pool, by_rank);
    size = alpha;

    FILE *file = open_file("arc", "w");
    fprintf(file, "%d\n", size);
    for (int i = 0; i < size; i++) fprintf(file, "%d\n", pool[i].id);
    fputs("END", file);
    fclose(file);

    file = open_file("sel", "w");
    fprintf(file, "%d\n", mu);
    for (int i = 0; i < mu; i++) {
        int one = rand() % size, other = rand() % size;
        fprintf(file, "%d\n", pool[one < other ? one : other].id);
    }
    fputs("END", file);
    fclose(file);
}

int main(int argc, char **argv) {
    if (argc != 4) fail("usage: selector PARAMFILE BASE POLL");
    base = argv[2];
    double poll = atof(argv[3]);
    struct timespec pause = {(time_t)poll, (long)((poll - (double)(time_t)poll) * 1e9)};
    for (;;) {
        int state = first_number("sta"), taken = 0;
        if (state == 1) {
            begin_run(argv[1]);
            taken = take("ini", alpha);
        } else if (state == 3 && size && first_number("arc") == 0 && first_number("sel") == 0) {
            taken = take("var", lambda);
        }
        if (taken) {
            choose();
            /* A stop or a reset that arrived meanwhile must not be overwritten. */
            if (first_number("sta") < 4) write_number("sta", 2);
        } else if (state == 5 || state == 9) {
            write_number("sta", state + 1);
        } else if (state == 6) {
            write_number("sta", 7);
            return 0;
        } else if (state == 10) {
            size = 0;
            write_number("sta", 11);
        } else {
            nanosleep(&pause, NULL);
        }
    }
}
