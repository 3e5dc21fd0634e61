using DistributedMining.Formats.Archives;
using DistributedMining.Formats.Sources;

namespace DistributedMining.Formats;

/// <summary>A file to read, wherever it lies.</summary>
/// <param name="Name">What messages call it. Its ending hints at the format.</param>
/// <param name="Length">In bytes, if known.</param>
/// <param name="Open">Gives a new seekable stream each time, unless <see cref="IsPipe"/>.</param>
internal sealed record SourceFile(string Name, long? Length, Func<Stream> Open)
{
    /// <summary>Its path below the folder or the fixed part of the glob, with forward slashes. Null for a file named outright.</summary>
    public string? RelativePath { get; init; }

    /// <summary>Whether it can be opened only once, and only read forwards.</summary>
    public bool IsPipe { get; init; }

    /// <summary>How it is to be read. Null until <see cref="FileSelection"/> has seen it.</summary>
    public FilePlan? Plan { get; init; }

    /// <summary>Set for a member of an archive: the allowance that it shares with the others, should it be packed again itself.</summary>
    public UnpackedSize? Archive { get; init; }
}
