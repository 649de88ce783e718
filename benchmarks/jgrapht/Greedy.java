import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Scanner;
import org.jgrapht.Graphs;
import org.jgrapht.alg.spanning.GreedyMultiplicativeSpanner;
import org.jgrapht.graph.DefaultWeightedEdge;
import org.jgrapht.graph.SimpleWeightedGraph;

/** Loads a file of "u v weight". For each stretch on its input it prints the seconds and edges. */
public class Greedy {
    public static void main(String[] arguments) throws Exception {
        var graph = new SimpleWeightedGraph<Integer, DefaultWeightedEdge>(DefaultWeightedEdge.class);
        for (String line : Files.readAllLines(Path.of(arguments[0]))) {
            String[] cells = line.split(" ");
            Graphs.addEdgeWithVertices(
                graph, Integer.valueOf(cells[0]), Integer.valueOf(cells[1]), Double.parseDouble(cells[2]));
        }
        for (var input = new Scanner(System.in); input.hasNextInt(); ) {
            int k = (input.nextInt() + 1) / 2; // its stretch is 2k - 1
            long began = System.nanoTime();
            int edges = new GreedyMultiplicativeSpanner<>(graph, k).getSpanner().size();
            System.out.println((System.nanoTime() - began) / 1e9 + " " + edges);
        }
    }
}
