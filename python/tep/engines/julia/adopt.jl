# Prints this Julia's own binary, which a launcher may hide, and a project in which it can load
# PythonCall and TEPCore's dependencies. It downloads nothing, and changes no project but `own`.
#
#     julia adopt.jl GIVEN OWN TEPCORE PYTHONCALL_VERSION
#
# GIVEN may be empty, and then Julia's default and named environments are tried.

import TOML

const PYTHONCALL = "PythonCall" => "6099a3de-0909-46bc-b1f4-468b9a2dfc0d"

function candidates(given::String)
    isempty(given) || return [Base.load_path_expand(given)]
    projects = filter(isfile, Base.load_path())
    for folder in filter(isdir, joinpath.(DEPOT_PATH, "environments"))
        append!(projects, joinpath.(readdir(folder; join = true), "Project.toml"))
    end
    return unique(filter(isfile, projects))
end

"The packages of `needed` that `project` cannot load, directly or as a dependency."
function absent_from(project::String, needed::Dict)
    path = copy(LOAD_PATH)
    append!(empty!(LOAD_PATH), [project, "@stdlib"])
    absent = filter(collect(keys(needed))) do name
        return isnothing(Base.locate_package(Base.PkgId(Base.UUID(needed[name]), name)))
    end
    # juliacall loads this one by name.
    isnothing(Base.identify_package(first(PYTHONCALL))) && push!(absent, first(PYTHONCALL))
    append!(empty!(LOAD_PATH), path)
    return sort!(unique(absent))
end

"The version of PythonCall in a project's manifest, or `nothing`."
function pythoncall_in(project::String)
    manifest = Base.project_file_manifest_path(project)
    isnothing(manifest) && return nothing
    entries = get(
        get(TOML.parsefile(manifest), "deps", Dict()),
        first(PYTHONCALL),
        [Dict()],
    )
    return get(first(entries), "version", nothing)
end

"Write a project of `needed` to `own`, from `source`'s manifest if there is one."
function start_project(
    own::String,
    needed::Dict,
    compat::Dict,
    source::Union{Nothing, String},
)
    mkpath(own)
    project, manifest = joinpath(own, "Project.toml"), joinpath(own, "Manifest.toml")
    open(io -> TOML.print(io, Dict("deps" => needed, "compat" => compat)), project, "w")
    rm(manifest; force = true)
    original = isnothing(source) ? nothing : Base.project_file_manifest_path(source)
    isnothing(original) && return project
    content = TOML.parsefile(original)
    for entries in values(get(content, "deps", Dict())), entry in entries
        if haskey(entry, "path")
            entry["path"] = abspath(dirname(original), entry["path"])
        end
    end
    open(io -> TOML.print(io, content), manifest, "w")
    return project
end

"Complete `project` from the packages that the depots hold already."
function resolve_offline(project::String, names::Vector{String})
    package_manager = Base.require(Main, :Pkg)
    invokelatest() do
        # With no registry at all, Pkg would fetch one even offline.
        isempty(package_manager.Registry.reachable_registries()) && return
        package_manager.offline(true)
        package_manager.activate(project; io = devnull)
        return package_manager.add(names; io = devnull)
    end
    return
end

function adopt(given::String, own::String, tepcore::String, pythoncall_version::String)
    VERSION >= v"1.10.3" || error("it is Julia $VERSION, and tep needs 1.10.3 or later")
    package = TOML.parsefile(joinpath(tepcore, "Project.toml"))
    needed = merge(package["deps"], Dict(PYTHONCALL))
    compat = filter(entry -> haskey(needed, entry.first), package["compat"])
    compat[first(PYTHONCALL)] = "=" * pythoncall_version
    # One with another PythonCall comes last, and starting it then names the mismatch.
    projects = sort(candidates(given); by = !=(pythoncall_version) ∘ pythoncall_in)
    for project in projects
        isempty(absent_from(project, needed)) && return project
    end
    project = start_project(own, needed, compat, get(projects, 1, nothing))
    absent = absent_from(project, needed)
    isempty(absent) || resolve_offline(project, absent)
    absent = absent_from(project, needed)
    isempty(absent) && return project
    advice = "add them to a project and name it with --project, or run `tep julia setup` online"
    return error("these packages are not available offline: $(join(absent, ", ")); $advice")
end

try
    binary = joinpath(Sys.BINDIR, Base.julia_exename())
    println("adopted=", binary, "\0", dirname(adopt(ARGS...)))
catch problem
    println(stderr, sprint(showerror, problem))
    # fatou-ignore discouraged-function: this is a program, and Python reads its exit code
    exit(1)
end
