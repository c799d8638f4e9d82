"""`bench solvers`."""


def solvers() -> None:
    """List the solvers, what each supports, and what is installed.

    \b
    Example:
      bench solvers
    """
    from harness.cli.printing.terminal import paragraph, say
    from harness.workers.sources import installed_versions
    from instances.model.assembly import FEATURES
    from solvers import available

    for adapter in available():
        kind = {True: "exact", False: "not exact", None: "plugin"}[adapter.exact]
        paragraph(f"{adapter.name} ({kind}): {adapter.summary}", indent=4)
        lacking = [feature for feature in FEATURES if feature not in adapter.supports]
        if lacking:
            paragraph(f"    takes all but: {', '.join(lacking)}", indent=8)
        elif adapter.built_in:
            say("    takes the whole model" if adapter.exact else "    takes most of the model")
        versions = installed_versions(adapter.libraries)
        installed = ", ".join(f"{name} {versions[name]}" for name in adapter.libraries)
        say(f"    {adapter.missing() or f'installed: {installed or adapter.source}'}")
    say()
    say("Your own: --solver FILE.py:NAME, or --solver MODULE:NAME.")
    say('In another language: --solver "exec:PROGRAM {instance} {seed} {time_limit}".')
