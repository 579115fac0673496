import HiGHS
import JuMP
import Random
using TEPCore
using TEPCore: Kernel, SolverError, violation
using Test

include("networks.jl")

"The solvers that can take the network."
function solvers_for(network::Network)
    return TEPCore.is_lossy(network) ? ["daqp", "ipopt"] : ["daqp", "highs", "ipopt"]
end

engines_for(network::Network) = [Engine(network; solver) for solver in solvers_for(network)]

@testset "TEPCore" begin
    for part in ("kernel", "jump"), file in readdir(joinpath(@__DIR__, part))
        @testset "$file" begin
            include(joinpath(part, file))
        end
    end
end
