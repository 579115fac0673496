@testset "another library is refused, and the one in use stays" begin
    @test_throws "is not DAQP's library" Kernel.load_daqp(Libc.Libdl.dlpath(Base.libm_name))
    @test near(dispatch(tuned(spur()), [1, 1, 1, 1]).cost, 900)
end
