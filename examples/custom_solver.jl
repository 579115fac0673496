# Registers two solvers by name. Any JuMP optimizer in the Julia project can be added so.
#
#     tep plan garver --julia-script examples/custom_solver.jl --solver highs-no-presolve
#     tep plan garver --losses --julia-script examples/custom_solver.jl --solver ipopt-adaptive

import HiGHS
import Ipopt
using TEPCore: register_solver!

register_solver!("highs-no-presolve", HiGHS.Optimizer, "presolve" => "off", "threads" => 1)

register_solver!(
    "ipopt-adaptive",
    Ipopt.Optimizer,
    "mu_strategy" => "adaptive",
    "tol" => 1.0e-9,
    "bound_relax_factor" => 1.0e-12, # shed is dear, so a little below zero would show
    "sb" => "yes",
)
