using DistributedMining.Core.Tables;
using MessagePack;

namespace DistributedMining.Core.Serialization;

/// <summary>
/// MessagePack for tasks, summaries and stored state. Any class, record or struct of the product travels as a map of its fields;
/// mark a cache <see cref="NonSerializedAttribute"/>. Whatever outlasts its job in the store needs <see cref="StoredAttribute"/>.
/// </summary>
internal static class Codec
{
    // Deep enough for the deepest SQL expression that the parser accepts.
    private const int MaxNesting = 1000;

    private static readonly MessagePackSerializerOptions Options = MessagePackSerializerOptions.Standard
        .WithResolver(new FieldResolver())
        .WithSecurity(MessagePackSecurity.UntrustedData.WithMaximumObjectGraphDepth(MaxNesting));

    /// <param name="value">The value.</param>
    /// <param name="pieces">If given, a table's pieces are written as their keys, and whoever decodes it needs a reader too.</param>
    public static byte[] Encode<T>(T value, PieceReader? pieces = null) => MessagePackSerializer.Serialize(value, OptionsWith(pieces));

    /// <summary>As <see cref="Encode"/>, for a value that a later version of dmine may read.</summary>
    public static byte[] EncodeStored<T>(T value, PieceReader? pieces = null) =>
        ProductTypes.IsStored(typeof(T)) || !ProductTypes.Owns(typeof(T))
            ? Encode(value, pieces)
            : throw new InvalidOperationException($"{typeof(T)} needs [Stored] before it is stored.");

    public static T Decode<T>(ReadOnlyMemory<byte> bytes, PieceReader? pieces = null) =>
        MessagePackSerializer.Deserialize<T>(bytes, OptionsWith(pieces));

    /// <summary>A deep copy, as another silo would receive it.</summary>
    public static T Copy<T>(T value) => Decode<T>(Encode(value));

    private static MessagePackSerializerOptions OptionsWith(PieceReader? pieces) =>
        pieces is null ? Options : new OptionsWithPieces(Options, pieces);
}
