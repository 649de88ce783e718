// igraph's spanner, which its Python package lacks. It reads "vertices edges" and then a line
// "tail head weight" for each edge, and prints its seconds and the number of edges that it keeps.

#include <igraph.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

int main(int argc, char **argv) {
    long vertices, edges;
    if (argc != 2 || scanf("%ld %ld", &vertices, &edges) != 2) return 1;
    igraph_vector_int_t ends, kept;
    igraph_vector_t weights;
    igraph_vector_int_init(&ends, 2 * edges);
    igraph_vector_int_init(&kept, 0);
    igraph_vector_init(&weights, edges);
    for (long e = 0, tail, head; e < edges; e++) {
        if (scanf("%ld %ld %lf", &tail, &head, &VECTOR(weights)[e]) != 3) return 1;
        VECTOR(ends)[2 * e] = tail;
        VECTOR(ends)[2 * e + 1] = head;
    }
    igraph_t graph;
    igraph_create(&graph, &ends, vertices, IGRAPH_UNDIRECTED);
    igraph_rng_seed(igraph_rng_default(), 0);

    clock_t began = clock();
    igraph_spanner(&graph, &kept, atof(argv[1]), &weights);
    double seconds = (double)(clock() - began) / CLOCKS_PER_SEC;
    printf("%f %ld\n", seconds, (long)igraph_vector_int_size(&kept));
}
