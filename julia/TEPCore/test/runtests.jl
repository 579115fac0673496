import HiGHS
import JuMP
import Random
using TEPCore
using TEPCore: SolverError, violation
using Test

include("networks.jl")

@testset "TEPCore" begin
    for part in ("kernel", "jump"), file in readdir(joinpath(@__DIR__, part))
        @testset "$file" begin
            include(joinpath(part, file))
        end
    end
end
