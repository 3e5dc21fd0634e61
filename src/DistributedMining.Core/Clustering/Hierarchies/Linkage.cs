using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>The distance between two clusters of a tree. Heights are those of SciPy.</summary>
[Stored("Linkage")]
public enum Linkage
{
    /// <summary>The root of twice the squared error that joining them adds.</summary>
    Ward = 0,

    /// <summary>That of their closest rows.</summary>
    Single = 1,

    /// <summary>That of their farthest rows.</summary>
    Complete = 2,

    /// <summary>The mean over all their pairs of rows.</summary>
    Average = 3,

    /// <summary>That of their means. A later join may be lower than an earlier one.</summary>
    Centroid = 4,

    /// <summary>None: the tree is built from the top, by cutting each cluster in two.</summary>
    Divisive = 5,
}

/// <summary>What the numbers of a square table mean.</summary>
[Stored("MatrixKind")]
public enum MatrixKind
{
    /// <summary>Less is nearer.</summary>
    Distance = 0,

    /// <summary>More is nearer.</summary>
    Similarity = 1,
}
