using System.Buffers.Binary;
using System.IO.Compression;
using DistributedMining.Formats.Arrays;
using DistributedMining.Formats.Excel;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Sources;

namespace DistributedMining.Formats.Archives;

/// <summary>Reads a zip archive as a folder, unless it is a workbook or a set of NumPy arrays.</summary>
internal static class ZipReader
{
    /// <summary>That of a member, or of the end of an archive without any.</summary>
    public static bool HasSignature(ReadOnlySpan<byte> head) =>
        head is [(byte)'P', (byte)'K', 3, 4, ..] or [(byte)'P', (byte)'K', 5, 6, ..];

    public static IEnumerable<Chunk> Cut(OpenFile file)
    {
        // An archive's directory is at its end, so a pipe has to be read whole first.
        if (file.Settings.IsHeadOfPipe)
        {
            yield break;
        }

        Stream stream = file.Seekable();
        CheckEnd(stream, file.Name);
        using var zip = new ZipArchive(stream, ZipArchiveMode.Read, leaveOpen: true);
        foreach (Chunk chunk in Contents(file, zip, stream.Length))
        {
            yield return chunk;
        }
    }

    /// <summary>Reads a workbook, which is a zip archive unless it is in the format from before 2007.</summary>
    public static IEnumerable<Chunk> CutWorkbook(OpenFile file)
    {
        if (HasSignature(file.Head))
        {
            CheckEnd(file.Seekable(), file.Name);
        }

        foreach (Chunk chunk in ExcelReader.Cut(file))
        {
            yield return chunk;
        }
    }

    private static IEnumerable<Chunk> Contents(OpenFile file, ZipArchive zip, long packedBytes)
    {
        if (zip.Entries.Any(entry => entry.FullName.StartsWith("xl/workbook", StringComparison.OrdinalIgnoreCase)))
        {
            return ExcelReader.Cut(file);
        }

        ForeignFormats.RefuseZip(file.Name, [.. zip.Entries.Select(entry => entry.FullName)]);
        UnpackedSize allowance = file.Archive ?? new UnpackedSize(file.Name, Math.Min(file.Length, packedBytes));
        SourceFile[] members = [.. zip.Entries.Where(entry => entry.FullName is not ("" or [.., '/' or '\\'])).Select(ToFile)];
        Array.ForEach(members, member => allowance.Add(member.Length!.Value));
        if (members.Length == 0)
        {
            throw MiningException.BadInput($"{file.Name} is an archive without files. Check the path.");
        }

        if (!FileFormat.IsZip(file.Name) && members.All(member => member.Name.EndsWith(".npy", StringComparison.Ordinal)))
        {
            return NpzReader.Cut(file, members);
        }

        if (file.Archive is not null)
        {
            throw MiningException.BadInput($"{file.Name} is an archive within an archive. Unpack the outer one first.");
        }

        file.Notes.Guess("zip");
        return new SourceSet([.. Select(file, members)], file.Settings, file.Spool).CutInTurn(file.TableWidth);

        SourceFile ToFile(ZipArchiveEntry entry)
        {
            IEnumerable<string> steps = entry.FullName.Split('/', '\\').Where(step => step is not ("" or "." or ".."));
            string name = $"{file.Name}/{string.Join('/', steps)}";
            return new SourceFile(name, Math.Max(0, entry.Length), () => new ZipMember(entry, name)) { Archive = allowance };
        }
    }

    private static IReadOnlyList<SourceFile> Select(OpenFile file, SourceFile[] members)
    {
        var tree = new ListedTree();
        if (members.FirstOrDefault(member => !tree.Add(member)) is { } repeated)
        {
            throw MiningException.BadInput($"{repeated.Name} is in its archive twice. Unpack the one that you want.");
        }

        var selection = new FileSelection(file.Settings.Options);
        SourceFile[] own = [.. members.Where(member => !IsMarker(member.Name[file.Name.Length..]))];
        bool isPartitioned = own.Any(member => FileTree.FolderOf(member.Name[file.Name.Length..]).Contains('='));
        if (own is [SourceFile only] && !isPartitioned && !FileFormat.IsText(file.Settings.Options.InputFormat))
        {
            // One packed file is read as if it had been named, whatever its ending.
            selection.AddFile(only);
            selection.AddMarkers(members.Where(member => member != only));
        }
        else if (!selection.AddFolder(tree, file.Name + "/", null))
        {
            throw MiningException.NotFound($"{file.Name} holds no files to read. {SourceFiles.HiddenHint}");
        }

        return selection.Finish();
    }

    private static bool IsMarker(string path) => path.Split('/').Any(name => HiddenNames.Of(name, isFolder: false) == Hiding.Marker);

    /// <summary>
    /// The library searches backwards for the end record, and so passes over whatever follows it. Of two archives joined together it
    /// may read just the first.
    /// </summary>
    private static void CheckEnd(Stream stream, string file)
    {
        const int RecordBytes = 22, DirectorySizeAt = 12, DirectoryOffsetAt = 16, CommentLengthAt = 20, Zip64LocatorBytes = 20;
        byte[] tail = new byte[Math.Min(stream.Length, Zip64LocatorBytes + RecordBytes + ushort.MaxValue)];
        stream.Position = stream.Length - tail.Length;
        stream.ReadExactly(tail);
        int start = tail.Length < RecordBytes ? -1 : tail.AsSpan(..^(RecordBytes - 4)).LastIndexOf("PK\x05\x06"u8);
        if (start < 0)
        {
            throw MiningException.BadInput($"{file} is cut short or damaged: it does not end as a zip archive does. Get a new copy.");
        }

        ReadOnlySpan<byte> record = tail.AsSpan(start);
        int length = RecordBytes + BinaryPrimitives.ReadUInt16LittleEndian(record[CommentLengthAt..]);
        long directoryEnd = (long)BinaryPrimitives.ReadUInt32LittleEndian(record[DirectoryOffsetAt..])
            + BinaryPrimitives.ReadUInt32LittleEndian(record[DirectorySizeAt..]);
        bool isZip64 = start >= Zip64LocatorBytes && tail.AsSpan(start - Zip64LocatorBytes).StartsWith("PK\x06\x07"u8);
        if (length > record.Length || record[length..].ContainsAnyExcept((byte)0)
            || (!isZip64 && directoryEnd != stream.Length - record.Length))
        {
            throw MiningException.BadInput(
                $"{file} goes on after its zip archive ends, so it is damaged or joined to another file. Get a new copy.");
        }
    }
}
