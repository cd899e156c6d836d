void *take(int size) {
    void *block = malloc(size);
    return block;
}

void give(void *block) { free(block); }
