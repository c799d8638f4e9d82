"""A rule for import-linter: the exact solvers reach no code but their own and that on a list."""

from importlinter import Contract, ContractCheck, fields, output


def is_listed(module, names):
    """A name that ends in `.*` stands for a package and all that is in it."""
    return any(
        module == name or (name.endswith(".*") and f"{module}.".startswith(name[:-1]))
        for name in names
    )


def reached(graph, package):
    """The modules outside a package that it imports, directly or not, each with an importer."""
    own = {package, *graph.find_descendants(package)}
    importers, stack = {}, sorted(own)
    while stack:
        importer = stack.pop()
        for module in sorted(graph.find_modules_directly_imported_by(importer)):
            if module not in own and module not in importers:
                importers[module] = importer
                stack.append(module)
    return importers


class CommonCode(Contract):
    """Broken by a module that is reached and not listed, and by a name that nothing reaches."""

    solvers = fields.ListField(subfield=fields.StringField())
    common = fields.ListField(subfield=fields.StringField())

    def check(self, graph, verbose):
        faults, used = [], set()
        for solver in self.solvers:
            importers = reached(graph, solver)
            used |= set(importers)
            faults += [
                f"{solver} reaches {module}, which is not on the list ({importer} imports it)."
                for module, importer in importers.items()
                if not is_listed(module, self.common)
            ]
        faults += [
            f"{name} is on the list, but no exact solver reaches it."
            for name in self.common
            if not any(is_listed(module, [name]) for module in used)
        ]
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check):
        for fault in check.metadata["faults"]:
            output.print_error(fault)
        output.print_error("Change the import, or the list: here and in docs/independence.md.")
