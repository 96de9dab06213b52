// The runs of a study side by side: sizes, errors and observed orders.
//
// An order is log(e₁/e₂) / log(ratio), where each run divides h, k or the tolerance by `ratio`.
#pragma once

#include <slabfem/output/summary.h>

#include <string>
#include <vector>

namespace slabfem
{
/// Every norm of every field, with all digits.
std::string convergence_csv(const std::vector<RunSummary> &runs, double ratio);
/// For the terminal: a block a field.
std::string convergence_text(const std::vector<RunSummary> &runs, double ratio);
/// A `tabular` a field, which needs no package.
std::string convergence_latex(const std::vector<RunSummary> &runs, double ratio);
} // namespace slabfem
