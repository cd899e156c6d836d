// Hyperscan as a peer for lists.rs, which compiles this file when it runs.
//
// Usage: hyperscan LIST TEXT. For each line on standard input it scans TEXT once for the lines of LIST, and prints the
// number of matches and the seconds that the scan alone took.
#include <hs/hs.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static void require(int condition, const char *what) {
    if (!condition) {
        fprintf(stderr, "hyperscan: cannot %s\n", what);
        exit(2);
    }
}

static char *read_file(const char *path, size_t *len) {
    FILE *file = fopen(path, "rb");
    require(file && fseek(file, 0, SEEK_END) == 0, "open a file");
    *len = ftell(file);
    rewind(file);
    char *bytes = calloc(*len + 1, 1);
    require(bytes && fread(bytes, 1, *len, file) == *len, "read a file");
    fclose(file);
    return bytes;
}

static int count_match(unsigned id, unsigned long long from, unsigned long long to, unsigned flags, void *count) {
    (void)id, (void)from, (void)to, (void)flags;
    ++*(unsigned long long *)count;
    return 0;
}

static double seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec / 1e9;
}

int main(int argc, char **argv) {
    require(argc == 3, "run without a list and a text");
    size_t list_len, text_len;
    char *list = read_file(argv[1], &list_len), *text = read_file(argv[2], &text_len);
    const char **patterns = calloc(list_len, sizeof *patterns);
    size_t *lens = calloc(list_len, sizeof *lens);
    unsigned *ids = calloc(list_len, sizeof *ids), *flags = calloc(list_len, sizeof *flags), count = 0;
    require(patterns && lens && ids && flags, "allocate the list");
    for (char *line = strtok(list, "\n"); line; line = strtok(NULL, "\n"), count++) {
        patterns[count] = line;
        lens[count] = strlen(line);
        ids[count] = count;
    }

    hs_database_t *database;
    hs_compile_error_t *error;
    hs_scratch_t *scratch = NULL;
    hs_error_t status = hs_compile_lit_multi(patterns, flags, ids, lens, count, HS_MODE_BLOCK, NULL, &database, &error);
    require(status == HS_SUCCESS && hs_alloc_scratch(database, &scratch) == HS_SUCCESS, "compile the list");
    while (getchar() == '\n') {
        unsigned long long matches = 0;
        double start = seconds();
        require(hs_scan(database, text, text_len, 0, scratch, count_match, &matches) == HS_SUCCESS, "scan");
        printf("%llu %f\n", matches, seconds() - start);
        fflush(stdout);
    }
    return 0;
}
