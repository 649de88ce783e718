"""What NetworkX shows of the back end. ``import networkx`` runs this, so it imports nothing."""


def get_info() -> dict[str, object]:
    return {
        "backend_name": "localspanner",
        "project": "nx-localspanner",
        "package": "nx_localspanner",
        "short_summary": "Sparse spanners of road-like graphs, by a local algorithm.",
        "functions": {
            "spanner": {
                "additional_docs": (
                    "Runs the greedy spanner within small parts of the graph, which removes far\n"
                    "more edges from a sparse graph. All attributes are kept."
                ),
                "additional_parameters": {
                    "rule : str, optional": (
                        '"greedy" gives the exact greedy spanner. The default is "stretch".'
                    ),
                    "eps : float, optional": (
                        "Smaller gives larger parts and fewer edges. The default is 0.1."
                    ),
                    "keep : str or dict, optional": (
                        "Edges that must stay: those where this attribute is true, or where one\n"
                        "of these attributes has one of its listed values."
                    ),
                },
            },
        },
    }
