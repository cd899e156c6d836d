void *grow(int size) { return malloc(2 * size); }
void *copy(int size) { return xmalloc(size); }
