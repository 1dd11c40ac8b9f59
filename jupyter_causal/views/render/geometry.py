"""Lines made of points, and the boxes that they may touch."""

from __future__ import annotations

import numpy as np


def lengths(line: np.ndarray) -> np.ndarray:
    """The distance along the line to each of its points."""
    return np.concatenate([[0], np.hypot(*np.diff(line, axis=0).T).cumsum()])


def along(line: np.ndarray, distance: float | np.ndarray) -> np.ndarray:
    return np.array([np.interp(distance, lengths(line), axis) for axis in line.T])


def quadratic(start: np.ndarray, control: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Points along a quadratic Bezier curve."""
    t = np.linspace(0, 1, 13)[:, None]
    return (1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end


def leaving(centre: np.ndarray, size: np.ndarray, towards: np.ndarray) -> np.ndarray:
    """Where the line from a box's centre to a point leaves the box."""
    step = towards - centre
    return centre + step * (size / 2 / np.maximum(np.abs(step), 1e-9)).min()


def crossed(line: np.ndarray, centres: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """For each box, whether the line passes through it."""
    hit = overlapping((line.min(0) + line.max(0)) / 2, np.ptp(line, axis=0), centres, sizes)
    # A segment misses a box exactly if an axis, or its own normal, separates them.
    half = np.diff(line, axis=0)[:, None] / 2
    apart, reach = line[:-1, None] + half - centres[hit], sizes[hit] / 2
    sideways = np.abs(half[..., 0] * apart[..., 1] - half[..., 1] * apart[..., 0])
    touches = (np.abs(apart) < reach + np.abs(half)).all(axis=2)
    touches &= sideways <= (reach * np.abs(half)[..., ::-1]).sum(axis=2)
    hit[hit] = touches.any(axis=0)
    return hit


def overlapping(
    centre: np.ndarray, size: np.ndarray, centres: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    return (np.abs(centres - centre) < (sizes + size) / 2).all(axis=1)


def simplified(line: np.ndarray, tolerance: float = 0.25) -> np.ndarray:
    """The line without the points that change nothing (Douglas and Peucker)."""
    if len(line) < 3:
        return line
    (dx, dy), offsets = line[-1] - line[0], line - line[0]
    away = np.abs(dx * offsets[:, 1] - dy * offsets[:, 0]) / max(np.hypot(dx, dy), 1e-9)
    if away.max() <= tolerance:
        return line[[0, -1]]
    at = int(away.argmax())
    return np.vstack([simplified(line[: at + 1], tolerance)[:-1], simplified(line[at:], tolerance)])


def fanned(line: np.ndarray, count: int, apart: float) -> list[np.ndarray]:
    """`count` lines with the same ends, which bulge to lie side by side."""
    if count == 1:
        return [line]
    shares = np.linspace(0, 1, 41)
    points = along(line, shares * lengths(line)[-1]).T
    normals = np.gradient(points, axis=0)[:, ::-1] * (1, -1)
    bulge = normals * (np.sin(np.pi * shares) / np.maximum(np.hypot(*normals.T), 1e-9))[:, None]
    return [points + apart * (at - (count - 1) / 2) * bulge for at in range(count)]


def with_straight_end(line: np.ndarray, length: float) -> np.ndarray:
    """The line with a last segment that is long enough to carry an arrowhead."""
    distances = lengths(line)
    if (start := distances[-1] - length) <= 0:
        return line[[0, -1]]
    return np.vstack([line[distances < start], along(line, start), line[-1]])


def distance_to(line: np.ndarray, point: np.ndarray) -> float:
    """How far along the line it comes nearest to the point."""
    distances = np.linspace(0, lengths(line)[-1], 400)
    return float(distances[np.hypot(*(along(line, distances).T - point).T).argmin()])
