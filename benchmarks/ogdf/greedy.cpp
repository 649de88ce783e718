// Times OGDF's greedy spanner, without the loading.
// Usage: greedy STRETCH < GRAPH, where GRAPH is the count of vertices and then "u v weight" lines.
// It prints the seconds and the count of kept edges.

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
    auto began = std::chrono::steady_clock::now();
    ogdf::SpannerBasicGreedy<double>().call(weights, std::stod(arguments[1]), spanner, isKept);
    std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - began;
    std::cout << seconds.count() << ' ' << spanner.numberOfEdges() << '\n';
}
