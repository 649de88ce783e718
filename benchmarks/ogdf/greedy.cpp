// Times OGDF's greedy spanner, without the loading.
// Usage: greedy STRETCH MOST_SECONDS < GRAPH
// GRAPH is the count of vertices, and then a line "u v weight" for each edge.
// It prints the seconds and the count of kept edges, which is -1 if the time ran out.

#include <ogdf/basic/GraphCopy.h>
#include <ogdf/graphalg/SpannerBasicGreedy.h>

#include <chrono>
#include <iostream>
#include <string>
#include <vector>

int main(int, char** arguments) {
    ogdf::Graph graph;
    ogdf::GraphAttributes weights(graph, ogdf::GraphAttributes::edgeDoubleWeight);
    weights.directed() = false;

    size_t count, u, v;
    double weight;
    std::cin >> count;
    std::vector<ogdf::node> vertices(count);
    for (auto& vertex : vertices) {
        vertex = graph.newNode();
    }
    while (std::cin >> u >> v >> weight) {
        ogdf::edge edge = graph.newEdge(vertices[u], vertices[v]);
        weights.doubleWeight(edge) = weight;
    }

    ogdf::GraphCopySimple spanner(graph);
    ogdf::EdgeArray<bool> isKept(graph);
    ogdf::SpannerBasicGreedy<double> greedy;
    greedy.setTimelimit(1000 * std::stoi(arguments[2]));
    auto began = std::chrono::steady_clock::now();
    auto outcome = greedy.call(weights, std::stod(arguments[1]), spanner, isKept);
    std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - began;
    int kept = ogdf::Module::isSolution(outcome) ? spanner.numberOfEdges() : -1;
    std::cout << seconds.count() << ' ' << kept << '\n';
}
