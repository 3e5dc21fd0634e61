namespace DistributedMining.Formats.Sources;

/// <summary>Why a file may be passed over, from the weakest reason to the strongest.</summary>
internal enum Hiding
{
    None,

    /// <summary>A leading <c>_</c>, which hides a file among tables but is part of an ordinary name among documents.</summary>
    Underscore,

    /// <summary>A leading <c>.</c>.</summary>
    Dot,

    /// <summary>A marker, checksum or lock that a program left. It is never data.</summary>
    Marker,
}

/// <summary>The names that are passed over unless they are asked for.</summary>
internal static class HiddenNames
{
    private static readonly string[] Markers =
        ["_SUCCESS", "_metadata", "_common_metadata", "_spark_metadata", "__MACOSX", ".DS_Store", "Thumbs.db", "desktop.ini"];

    private static readonly string[] MarkerPrefixes = ["~$", "._", ".~lock.", "_started_", "_committed_"];

    public static Hiding Of(string name, bool isFolder)
    {
        bool isChecksum = name.StartsWith('.') && name.EndsWith(".crc", StringComparison.Ordinal);
        if (isFolder && name.IndexOf('=', StringComparison.Ordinal) > 0 && name[0] != '.')
        {
            // A partition, whose column may have any name.
            return Hiding.None;
        }

        if (isChecksum || Markers.Contains(name) || MarkerPrefixes.Any(prefix => name.StartsWith(prefix, StringComparison.Ordinal)))
        {
            return Hiding.Marker;
        }

        return name switch
        {
            ['_', ..] => Hiding.Underscore,
            ['.', ..] => Hiding.Dot,
            _ => Hiding.None,
        };
    }
}
