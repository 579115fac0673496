# Loads the TEPCore in `folder` on top of the active project, which supplies its dependencies
# and is not changed. Julia names a package's compiled image after the active project, so
# making that TEPCore's own also stops two copies of tep from overwriting each other's.
function load_tepcore(folder::String)
    active, path = Base.active_project(), copy(LOAD_PATH)
    try
        # Julia looks for a package's files no further than the project that names it.
        append!(empty!(LOAD_PATH), [active, "@", "@stdlib"], filter(isabspath, path))
        Base.set_active_project(joinpath(folder, "Project.toml"))
        return Base.require(Main, :TEPCore)
    finally
        Base.set_active_project(active)
        append!(empty!(LOAD_PATH), path, [folder]) # so that a script can import it
    end
end
