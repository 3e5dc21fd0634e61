using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>The weights of a point's neighbours in a mean-shift step, for the bandwidth h.</summary>
[Stored("ShiftKernel")]
public enum ShiftKernel
{
    /// <summary>1 within the distance h.</summary>
    Flat = 0,

    /// <summary>exp(-d²/2h²), out to 6h.</summary>
    Gaussian = 1,

    /// <summary>1 - d²/h² within the distance h.</summary>
    Epanechnikov = 2,
}
