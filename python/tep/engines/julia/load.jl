# The TEPCore in `folder`, loaded on top of the active project, which supplies its dependencies
# and is not changed. Julia names a package's compiled image after the active project, so
# making that TEPCore's own also stops two copies of tep from overwriting each other's.
# It is no function, since compiling one would take longer than running this.
let active = Base.active_project(), path = copy(LOAD_PATH), collects = GC.enable(false)
    try
        # Julia looks for a package's files no further than the project that names it.
        append!(empty!(LOAD_PATH), [active, "@", "@stdlib"], filter(isabspath, path))
        Base.set_active_project(joinpath(folder, "Project.toml"))
        Base.require(Main, :TEPCore)
    finally
        Base.set_active_project(active)
        append!(empty!(LOAD_PATH), path, [folder]) # so that a script can import it
        # Collections during the load would each walk all the code loaded so far.
        GC.enable(collects)
        GC.gc(false)
    end
end
