// The faces between one rank's cells and their neighbours, periodic ones included.
//
// A face's coordinates are the cell's other reference axes in ascending order; unused ones are 0.
// To integrate a jump, tabulate the flux at the nodes of each own cell face, `exchange` those
// numbers, and on each contact evaluate both sides at `own_point(s)` and `neighbour_point(s)`.
#pragma once

#include <slabfem/mesh/gather.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace slabfem
{
using FacePoint = std::array<double, 2>;

/// Where an own cell meets one neighbour: the whole face of the finer of the two. Its
/// coordinates s in [0, 1]^(dim − 1) run along the own face's.
struct Contact
{
  /// A part is `whole`, or the half (quarter in 3D) of a face whose bit k tells whether it is the
  /// upper half along that face's coordinate k.
  static constexpr std::uint8_t whole = 4;

  unsigned cell = 0;
  unsigned face = 0;
  /// The neighbour's face: 2·dim·cell + face if it is on this rank, else its place in what
  /// `exchange` returns.
  unsigned neighbour_slot = 0;
  bool is_remote = false;
  std::uint8_t neighbour_face = 0;
  std::uint8_t own_part = whole;
  std::uint8_t neighbour_part = whole;
  /// The neighbour's coordinate k follows s[k], or s[1 − k] if `transposed`; and it runs against
  /// that if `reversed[k]`.
  bool transposed = false;
  std::array<bool, 2> reversed{};

  FacePoint own_point(const FacePoint &s) const { return in_part(own_part, s); }
  FacePoint neighbour_point(const FacePoint &s) const
  {
    FacePoint t = transposed ? FacePoint{s[1], s[0]} : s;
    for (unsigned k = 0; k < 2; ++k)
      t[k] = reversed[k] ? 1 - t[k] : t[k];
    return in_part(neighbour_part, t);
  }

  static FacePoint in_part(unsigned part, const FacePoint &s)
  {
    return part == whole ? s : FacePoint{(s[0] + (part & 1U)) / 2, (s[1] + (part >> 1U)) / 2};
  }
};

struct InteriorFaces
{
  /// Sorted by cell, face and own part. Two own cells that meet have a contact each.
  std::vector<Contact> contacts;
  Gather remote_faces;

  /// Collective. From `width` numbers for each face of each own cell, [cell][face][width], gives
  /// `width` numbers for each remote slot.
  std::vector<double> exchange(std::span<const double> data, unsigned width) const
  {
    return remote_faces(data, width);
  }

  /// The neighbour's numbers, given the argument and the result of `exchange`.
  static std::span<const double> neighbour_data(const Contact &contact, std::span<const double> own,
                                                std::span<const double> remote, unsigned width)
  {
    return (contact.is_remote ? remote : own)
        .subspan(std::size_t{contact.neighbour_slot} * width, width);
  }
};
} // namespace slabfem
