using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>What becomes of a row with NULL or NaN among its features.</summary>
[Stored("MissingValues")]
public enum MissingValues
{
    /// <summary>The job fails, naming the column and the row.</summary>
    Error = 0,

    /// <summary>The row is left out, and gets NULL in the output.</summary>
    Drop = 1,

    /// <summary>The column's mean takes the value's place.</summary>
    Mean = 2,

    /// <summary>Two rows are compared on the columns that both have.</summary>
    Pairwise = 3,
}
