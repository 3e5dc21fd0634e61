using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>The type of a column, and the .NET type in which its values are handed out.</summary>
[Stored("ColumnType")]
public enum ColumnType
{
    /// <summary><see cref="bool"/>.</summary>
    Boolean = 0,

    /// <summary><see cref="long"/>.</summary>
    Integer = 1,

    /// <summary><see cref="double"/>.</summary>
    Double = 2,

    /// <summary><see cref="DateOnly"/>.</summary>
    Date = 3,

    /// <summary><see cref="DateTime"/>, to the microsecond.</summary>
    Timestamp = 4,

    /// <summary><see cref="string"/>.</summary>
    Text = 5,

    /// <summary>An array of <see cref="double"/>, of one length in every row.</summary>
    Vector = 6,

    /// <summary>An object or a list, as a <see cref="string"/> of JSON.</summary>
    Json = 7,
}
