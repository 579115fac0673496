import HiGHS
import JuMP
import Random
using TEPCore
using TEPCore: SolverError, violation
using Test

include("networks.jl")

@testset "TEPCore" begin
    for name in ("network", "sensitivities", "dispatch", "model", "security", "solvers")
        @testset "$name" begin
            include("test_$name.jl")
        end
    end
end
