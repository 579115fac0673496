const WIDTH = 8

"""
`WIDTH` numbers that move together. A sparse solve spends its time on indices, so with these
as its elements it handles eight right-hand sides in little more than the time of one.
"""
struct Pack
    values::NTuple{WIDTH, Float64}
end

@inline pack(value_of::F) where {F} = Pack(ntuple(value_of, Val(WIDTH)))
@inline Pack(value::Float64) = pack(_ -> value)

"`value` in one slot and zero in the others."
@inline only_slot(slot::Int, value::Float64) = pack(i -> ifelse(i == slot, value, 0.0))

@inline Base.zero(::Type{Pack}) = Pack(0.0)
@inline Base.getindex(a::Pack, slot::Int) = a.values[slot]
@inline Base.abs(a::Pack) = pack(i -> abs(a[i]))

# Unlike `max` and `min` these are one instruction; they return `b` if either is NaN.
@inline larger(a::Float64, b::Float64) = ifelse(a > b, a, b)
@inline smaller(a::Float64, b::Float64) = ifelse(a < b, a, b)

for operation in (:(Base.:+), :(Base.:-), :(Base.:*), :(Base.:/), :larger, :smaller)
    @eval begin
        @inline $operation(a::Pack, b::Pack) = pack(i -> $operation(a[i], b[i]))
        @inline $operation(a::Float64, b::Pack) = $operation(Pack(a), b)
        @inline $operation(a::Pack, b::Float64) = $operation(a, Pack(b))
    end
end
