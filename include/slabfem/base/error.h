// The failures that a user sees. In parallel code every rank throws them together (see
// Communicator::collectively), so they are reported once and no rank is left waiting.
#pragma once

#include <stdexcept>

namespace slabfem
{
/// Bad input or usage: exit status 2.
class InputError : public std::runtime_error
{
public:
  using std::runtime_error::runtime_error;
};

/// The run cannot go on: exit status 1.
class RunError : public std::runtime_error
{
public:
  using std::runtime_error::runtime_error;
};

/// A slab's equations were not solved. A shorter step may help.
class SolverFailure : public RunError
{
public:
  using RunError::RunError;
};
} // namespace slabfem
