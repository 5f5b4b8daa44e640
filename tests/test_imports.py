"""The import contracts hold folders apart. This holds single files apart, in every folder."""

from graphlib import TopologicalSorter

import grimp


def test_no_file_imports_itself_through_others():
    graph = grimp.build_graph("vqweb", "assessments", "metrics", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports)  # a circle raises, and is named
