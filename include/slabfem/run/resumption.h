// What a checkpoint remembers of the input, and which changes of it a resumed run accepts.
#pragma once

#include <slabfem/input/input.h>
#include <slabfem/output/checkpoint.h>

namespace slabfem
{
/// `settings` are those in force, which after `resumed_settings` may differ from the input's.
void record_input(const Equation &equation, const Input &input, const Settings &settings,
                  CheckpointHeader &header);

/// The settings to go on with, after `n_finished` whole runs of the study. Throws an InputError
/// that shows the old and new value of each change that would falsify the results.
Settings resumed_settings(const Equation &equation, const Input &input,
                          const CheckpointHeader &header, std::size_t n_finished);

/// The command line with `step` in place of whatever gave the slabs' length.
CommandLine with_step(CommandLine command_line, double step);
} // namespace slabfem
