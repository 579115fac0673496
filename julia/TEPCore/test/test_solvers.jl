@testset "a name is looked up" begin
    @test_throws "daqp, highs, ipopt" Engine(spur(); solver = "HiGHS.Optimizer")
    @test_throws ArgumentError register_solver!("daqp", HiGHS.Optimizer)
end

@testset "a solver that cannot take losses says so" begin
    lossy = small([(1, 2)], [0.0, 1.0]; loss = 0.01)
    @test_throws "cannot model losses" Engine(lossy; solver = "highs")
end

@testset "a solver's failure is not infeasibility" begin
    register_solver!(
        "hasty",
        HiGHS.Optimizer,
        "presolve" => "off",
        "simplex_iteration_limit" => 0,
    )
    @test_throws SolverError dispatch(Engine(spur(); solver = "hasty"), [1, 1, 1, 1])
    delete!(TEPCore.SOLVERS, "hasty")
end

@testset "JuMP answers where the tuned path cannot" begin
    # The pair's reactances cancel, so the angles do not fix its flows.
    network = small([(1, 2), (1, 2)], [0.5, 0.0]; reactance = [0.1, -0.1], flow_max = 1.0)
    engine = Engine(network)
    @test near(dispatch(engine, [1, 1]).cost, 500)
    @test engine.fallbacks == 1
end

@testset "a script's solvers are its own" begin
    mktempdir() do folder
        path = joinpath(folder, "solvers.jl")
        write(
            path,
            "import HiGHS, TEPCore\nTEPCore.register_solver!(\"mine\", HiGHS.Optimizer)",
        )
        engine = Engine(spur(); solver = "mine", solvers = TEPCore.script_solvers(path))
        @test near(dispatch(engine, [1, 1, 1, 1]).cost, 900)
        @test_throws SolverError Engine(spur(); solver = "mine")
    end
end
