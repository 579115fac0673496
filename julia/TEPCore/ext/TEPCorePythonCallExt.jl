"Loading PythonCall invalidates much of JuMP's compiled code, so this compiles it again."
module TEPCorePythonCallExt

# fatou-ignore unused-import: it must be loaded while the workload compiles
import PythonCall
import TEPCore
using TEPCore: @compile_workload

@compile_workload TEPCore.exercise()

end
