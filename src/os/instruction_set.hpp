// Which vector instructions the kernels use. Left alone, they are the processor's widest.
#pragma once

namespace covlab {

/// Keeps to the set that COVLAB_INSTRUCTION_SET names, if it is set. Call it before any kernel.
void choose_instruction_set();

}  // namespace covlab
