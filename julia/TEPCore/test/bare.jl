# The kernel's tests on a Julia with no packages, and its comparison with the answers of
# another engine. `make test-kernel` runs it.
#
#     julia bare.jl ANSWERS [LIBRARY_THAT_DAQP_NEEDS...] DAQP_LIBRARY

import Random
import TOML
using Test

include("../src/kernel/Kernel.jl")

using .Kernel: ECONOMIC, INTACT, Engine, Network, Outage
using .Kernel: check_security, dispatch, is_secure, lodf, ptdf, violation

include("../src/bridge/tables.jl")
include("networks.jl")

"With no JuMP, the tuned path's answer is final."
engines_for(network::Network) = [Engine(network, (program, circuits, start) -> start)]

"Counts checks, and prints those that fail."
mutable struct Tally <: Test.AbstractTestSet
    name::String
    passed::Int
    failed::Int
end

Tally(name::String; _...) = Tally(name, 0, 0)

Test.record(tally::Tally, ::Test.Pass) = tally.passed += 1

function Test.record(tally::Tally, result::Test.Result)
    println(tally.name, ": ", result)
    return tally.failed += 1
end

function Test.finish(tally::Tally)
    if Test.get_testset_depth() > 0
        Test.get_testset().passed += tally.passed
        Test.get_testset().failed += tally.failed
    end
    return tally
end

function table(given::Dict)
    return reshape(collect(Float64, given["values"]), reverse(given["shape"])...)
end

function compare_dispatch(engine::Engine, given::Dict)
    circuits, condition = Int.(given["circuits"]), given["condition"] + 1
    @test dispatch(engine, circuits; condition).cost ≈
        given["cost"] rtol = 1.0e-6 atol = 1.0e-4
    (; intact, outages) = check_security(engine, circuits; condition)
    for (found, expected) in zip([outages; intact], given["violations"])
        @test found ≈ expected atol = 5.0e-6
    end
    @test length(outages) + 1 == length(given["violations"])
    @test is_secure(engine, circuits; condition) == all(iszero, given["violations"])
    return
end

function compare_lodf(network::Network, given::Dict)
    (; factors, bridges) = lodf(network, Int.(given["circuits"]))
    @test bridges == given["bridges"] .+ 1
    before, after = Float64.(given["before"]), table(given["after"])
    for (column, outage) in enumerate(given["outages"] .+ 1)
        @test near(before + factors[:, outage] * before[outage], after[:, column])
    end
    return
end

foreach(path -> Libc.Libdl.dlopen(path, Libc.Libdl.RTLD_GLOBAL), ARGS[2:(end - 1)])
Kernel.load_daqp(ARGS[end])

tally = @testset Tally "kernel" begin
    @testset "$file" for file in readdir(joinpath(@__DIR__, "kernel"))
        include(joinpath("kernel", file))
    end
    @testset "$name" for (name, given) in TOML.parsefile(ARGS[1])
        network = network_from(Dict(key => table(each) for (key, each) in given["tables"]))
        engine = tuned(network)
        foreach(each -> compare_dispatch(engine, each), given["dispatches"])
        foreach(each -> compare_lodf(network, each), given["flows"])
    end
end
println(tally.passed, " passed, ", tally.failed, " failed")
# fatou-ignore discouraged-function: this is a program, and make reads its exit code
exit(tally.failed > 0)
