@testset "numbers and vectors are repeated" begin
    network = small(TRIANGLE, ones(3, 2); flow_max = 0.5, emergency_max = [0.6, 0.7, 0.8])
    @test network.flow_min == fill(-0.5, 3)
    @test network.emergency_min == [-0.6, -0.7, -0.8]
    @test network.unit_max == [10.0 10.0]
    @test repr(network) == "Network with 3 buses, 3 corridors, 1 units and 2 conditions"
end

@testset "a bad network is refused by name" begin
    @test_throws "reactance must not be zero" small(TRIANGLE, ones(3); reactance = 0.0)
    @test_throws "reactance has size" small(TRIANGLE, ones(3); reactance = [0.1, 0.1])
    @test_throws "to_bus must lie in" small(TRIANGLE, ones(2))
    @test_throws "load must be finite" small(TRIANGLE, [0.0, NaN, 0.0])
    @test_throws "loss must be" small(TRIANGLE, ones(3); loss = -0.1)
    @test_throws "unit_min exceeds" small(TRIANGLE, ones(3); unit_min = 11.0)
    for (message, outage) in (
            "of a corridor in 1:3" => Outage(; circuits = [4 => 1]),
            "between 0 and 1.0 of a unit" => Outage(; units = [1 => 1.5]),
            "a corridor twice" => Outage(; circuits = [1 => 1, 1 => 1]),
        )
        @test_throws message small(TRIANGLE, ones(3); added_outages = [outage])
    end
end

@testset "a bad request is refused" begin
    engine = tuned(spur())
    @test_throws ArgumentError dispatch(engine, [1, 1, 1])
    @test_throws ArgumentError dispatch(engine, [1, 1, 1, -1])
    @test_throws ArgumentError dispatch(engine, [1, 1, 1, 1]; condition = 2)
    @test_throws ArgumentError dispatch(engine, [1, 1, 1, 1]; state = 5)
    @test_throws ArgumentError dispatch(engine, [0, 1, 1, 1]; state = 1)
end

@testset "a full cache starts again" begin
    cache = Kernel.Cache{Int, Int}(Kernel.CACHE_NUMBERS)
    @test [get!(() -> -key, cache, key) for key in 1:20] == -(1:20)
    @test length(cache.values) <= cache.capacity < 20
end
