using DistributedMining.Core.Serialization;

namespace DistributedMining.Grains;

/// <summary>A value in MessagePack. One that is too large for a message lies in the store, and only its key travels.</summary>
[Stored("Envelope")]
[GenerateSerializer, Immutable, Alias("dmine.envelope")]
internal sealed record Envelope(
    [Stored("Bytes")][property: Id(0)] byte[] Bytes,
    [Stored("StoreKey")][property: Id(1)] string? StoreKey = null)
{
    /// <summary>Large messages hold up the probes that share their connection.</summary>
    public const int ChunkBytes = 4 << 20;

    public static Envelope Of<T>(T value) => new(Codec.Encode(value));

    /// <summary>For an envelope made by <see cref="Of"/>.</summary>
    public T Open<T>() => Codec.Decode<T>(Bytes);
}

/// <summary>Carries a <see cref="MiningException"/> out of a grain call.</summary>
[GenerateSerializer, Alias("dmine.refusal")]
internal sealed class RefusalException(string code, string message) : Exception(message)
{
    [Id(0)]
    public string Code { get; } = code;
}
