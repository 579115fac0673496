@testset "a bridge has no factors" begin
    @test ptdf(spur(), [1, 1, 1, 1])[:, 4] ≈ -[1, 1, 2, 3] / 3
    (; factors, bridges) = lodf(spur(), [1, 1, 1, 1])
    @test bridges == [4]
    @test near(factors[:, 3], [1, 1, -1, 0])
    @test iszero(factors[:, 4])
    @test lodf(spur(), [0, 1, 1, 1]).bridges == [2, 3, 4]
end

@testset "parallel circuits take over each other's flow" begin
    (; factors, bridges) = lodf(spur(), [1, 1, 1, 3])
    @test isempty(bridges)
    @test near(factors[:, 4], [0, 0, 0, 0.5])
    @test isempty(lodf(small([(1, 2), (2, 1)], [0.0, 1.0]), [1, 1]).bridges)
end

@testset "a series capacitor is not a bridge" begin
    network = small(TRIANGLE, [0.0, 0.0, 1.0]; reactance = [0.2, -0.1, 0.1])
    (; factors, bridges) = lodf(network, [1, 1, 1])
    @test isempty(bridges)
    @test factors[:, 2] ≈ [-1, -1, 1]
    cancelling = small([(1, 2), (1, 2)], [0.0, 1.0]; reactance = [0.1, -0.1])
    @test_throws "reactances cancel" ptdf(cancelling, [1, 1])
end

@testset "LODF flows equal those of the network after the outage" begin
    rng = Random.Xoshiro(1)
    for _ in 1:20
        network = random_network(rng, false)
        circuits = random_circuits(rng, network)
        (; factors, bridges) = lodf(network, circuits)
        before = ptdf(network, circuits)
        islands(counts) = length(Kernel.Topology(network, counts).references)
        for outage in findall(>(0), circuits)
            remaining = circuits - (eachindex(circuits) .== outage)
            @test (outage in bridges) == (islands(remaining) > islands(circuits))
            if !(outage in bridges)
                @test near(
                    before + factors[:, outage] * before[outage, :]',
                    ptdf(network, remaining),
                )
            end
        end
    end
end
