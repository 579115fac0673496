const WIDTH = 8

"""
`WIDTH` numbers that move together. A sparse solve spends its time on indices, so with these
as its elements it handles eight right-hand sides in little more than the time of one.
"""
struct Lanes
    values::NTuple{WIDTH, Float64}
end

@inline lanes(value_of::F) where {F} = Lanes(ntuple(value_of, Val(WIDTH)))
@inline Lanes(value::Float64) = lanes(_ -> value)

"`value` in one lane and zero in the others."
@inline only_lane(lane::Int, value::Float64) = lanes(i -> ifelse(i == lane, value, 0.0))

@inline Base.zero(::Type{Lanes}) = Lanes(0.0)
@inline Base.getindex(a::Lanes, lane::Int) = a.values[lane]
@inline Base.abs(a::Lanes) = lanes(i -> abs(a[i]))

# Unlike `max` and `min` these are one instruction; they return `b` if either is NaN.
@inline larger(a::Float64, b::Float64) = ifelse(a > b, a, b)
@inline smaller(a::Float64, b::Float64) = ifelse(a < b, a, b)

for operation in (:(Base.:+), :(Base.:-), :(Base.:*), :(Base.:/), :larger, :smaller)
    @eval begin
        @inline $operation(a::Lanes, b::Lanes) = lanes(i -> $operation(a[i], b[i]))
        @inline $operation(a::Float64, b::Lanes) = $operation(Lanes(a), b)
        @inline $operation(a::Lanes, b::Float64) = $operation(a, Lanes(b))
    end
end
