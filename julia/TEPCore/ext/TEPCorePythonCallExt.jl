"Loading PythonCall invalidates much of JuMP's compiled code, so this compiles it again."
module TEPCorePythonCallExt

import PythonCall
import TEPCore
using TEPCore: @compile_workload

@compile_workload TEPCore.exercise()

end
