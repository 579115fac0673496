@testset "a name is looked up" begin
    @test_throws "daqp, highs, ipopt" Engine(spur(); solver = "HiGHS.Optimizer")
    @test_throws ArgumentError register_solver!("daqp", HiGHS.Optimizer)
end

JuMP.MOI.Utilities.@model(
    ConicModel,
    (),
    (),
    (JuMP.MOI.Zeros, JuMP.MOI.Nonnegatives, JuMP.MOI.SecondOrderCone),
    (),
    (),
    (),
    (),
    (JuMP.MOI.VectorAffineFunction,),
)

@testset "a solver that cannot take losses says so" begin
    lossy = small([(1, 2)], [0.0, 1.0]; loss = 0.01)
    @test_throws "cannot model losses" Engine(lossy; solver = "highs")
    # As Clarabel does, it takes cones, to which JuMP bridges convex quadratic constraints.
    register_solver!("conic", () -> JuMP.MOI.Utilities.MockOptimizer(ConicModel{Float64}()))
    @test_throws "cannot model losses" Engine(lossy; solver = "conic")
    delete!(TEPCore.SOLVERS, "conic")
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

@testset "a large quadratic program goes to Ipopt" begin
    chain(buses; changes...) = small(
        [(k, k + 1) for k in 1:(buses - 1)],
        fill(0.01, buses);
        changes...,
    )
    @test TEPCore.default_solver(chain(300)) == "highs"
    @test TEPCore.default_solver(chain(30; cost_quadratic = 1.0)) == "highs"
    large = chain(300; cost_quadratic = 1.0)
    @test TEPCore.default_solver(large) == "ipopt"
    @test near(dispatch(Engine(large), ones(Int, 299); final = true).cost, 3009)
end

@testset "the final check takes no start on trust" begin
    network, circuits = small([(1, 2)], [0.0, 1.0]; flow_max = 0.6), [1]
    program = TEPCore.Program(network, 1, INTACT)
    overloaded = TEPCore.Point(program)
    overloaded.value[1], overloaded.flow[1], overloaded.angle[2] = 1.0, 1.0, -0.1
    path = Engine(network).fallback
    @test !TEPCore._fits_model(path, program, circuits, overloaded)
    point = TEPCore.solve_with_jump(path, program, circuits, overloaded)
    @test near(violation(program, point), 0.4)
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
