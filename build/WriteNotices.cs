using System;
using System.Collections.Generic;
using System.IO;
using System.Linq;
using System.Text;
using System.Text.RegularExpressions;
using System.Xml.Linq;
using Microsoft.Build.Framework;

/// <summary>Writes the notices of the packages that a project runs on, from each package's own metadata and licence files.</summary>
public sealed class WriteNotices : Microsoft.Build.Utilities.Task
{
    private const string ParquetLibraries =
        "Arrow's C++ library, with Thrift, Snappy, Brotli, LZ4, Zstandard, zlib, OpenSSL, RapidJSON, FlatBuffers and double-conversion; "
        + "mimalloc (MIT, Microsoft Corporation and Daan Leijen); xsimd (BSD-3-Clause, on the terms of Snappy's text; Johan Mabille, "
        + "Sylvain Corlay, Wolf Vollprecht, Martin Renou, QuantStack and Serge Guelton); and bzip2 (bzip2-1.0.6, Julian R Seward)";

    private static readonly Regex LegalFile = new Regex(
        @"^(licen[cs]e|notice|copying|copyright|third[-_ ]?party)[^.]*(\.(txt|md))?$", RegexOptions.IgnoreCase);

    /// <summary>Files inside restored packages.</summary>
    public ITaskItem[] Assets { get; set; } = new ITaskItem[0];

    [Required]
    public string Path { get; set; }

    /// <summary>Where the licence file of Arrow's C++ build may lie.</summary>
    [Required]
    public string[] ArrowLicences { get; set; }

    /// <summary>Has standard licences' texts, by their SPDX names.</summary>
    [Required]
    public string LicenceFolder { get; set; }

    public override bool Execute()
    {
        var notices = new StringBuilder(
            "This software uses the packages below, each under its own licence. Their source code is at the addresses given.\n"
            + "The licence and notice files that they carry follow the list.\n");
        var texts = new List<string>();
        foreach (var package in Assets.GroupBy(asset => ManifestAbove(new FileInfo(asset.ItemSpec).Directory).FullName)
            .OrderBy(package => package.Key, StringComparer.Ordinal))
        {
            Describe(new FileInfo(package.Key), package.Any(asset => asset.GetMetadata("AssetType") == "native"), notices, texts);
        }

        for (int i = 0; i < texts.Count; i++)
        {
            notices.Append($"\n======== Text {i + 1} ========\n\n{texts[i]}\n");
        }

        new FileInfo(Path).Directory.Create();
        File.WriteAllText(Path, notices.ToString());
        return !Log.HasLoggedErrors;
    }

    private static FileInfo ManifestAbove(DirectoryInfo folder) =>
        folder.GetFiles("*.nuspec").FirstOrDefault() ?? ManifestAbove(folder.Parent);

    private void Describe(FileInfo manifest, bool hasNativeCode, StringBuilder notices, List<string> texts)
    {
        XElement metadata = XDocument.Load(manifest.FullName).Root.Elements().First(element => element.Name.LocalName == "metadata");
        XElement Field(string name) => metadata.Element(metadata.Name.Namespace + name);
        void Line(string label, string value) => notices.Append(string.IsNullOrWhiteSpace(value) ? "" : $"  {label}: {value.Trim()}\n");

        string named = Field("license")?.Attribute("type")?.Value == "file" ? Field("license").Value.Replace('\\', '/') : null;
        string[] files = manifest.Directory.GetFiles("*", SearchOption.AllDirectories)
            .Where(file => LegalFile.IsMatch(file.Name)).Select(file => file.FullName)
            .Concat(named is null ? new string[0] : new[] { System.IO.Path.Combine(manifest.DirectoryName, named) })
            .Distinct().OrderBy(file => file, StringComparer.Ordinal).ToArray();
        string licence = named != null ? null : $"{Field("license")?.Value} {Field("licenseUrl")?.Value}";
        if (string.IsNullOrWhiteSpace(licence) && files.Length == 0)
        {
            Log.LogError($"The package {Field("id").Value} states no licence, so it can't be passed on.");
        }

        notices.Append($"\n{Field("id").Value} {Field("version").Value}\n");
        Line("Authors", Field("authors")?.Value);
        Line("Copyright", Field("copyright")?.Value);
        Line("Licence", licence);
        Line("Source", Field("repository")?.Attribute("url")?.Value ?? Field("projectUrl")?.Value);
        Line("Commit", Field("repository")?.Attribute("commit")?.Value);
        foreach (string file in files)
        {
            Text(file.Substring(manifest.DirectoryName.Length + 1), file);
        }

        if (Field("id").Value == "ParquetSharp")
        {
            Line("Native code", ParquetLibraries);
            Text("Their licences", ArrowLicences.First(File.Exists));
        }
        else if (hasNativeCode)
        {
            Log.LogError($"The package {Field("id").Value} has native code. Add the licences of the libraries in it to the notices.");
        }

        // Mozilla's licences ask for their text to go with the program.
        if (Field("license")?.Value is string name && name.StartsWith("MPL-", StringComparison.Ordinal))
        {
            string standard = System.IO.Path.Combine(LicenceFolder, name);
            if (File.Exists(standard))
            {
                Text(name, standard);
            }
            else
            {
                Log.LogMessage(MessageImportance.High, $"The notices lack the text of {name}. Before you pass this build on, save the "
                    + $"text as {name} in a folder, and build with -p:LicenceFolder=FOLDER.");
            }
        }

        void Text(string label, string file)
        {
            string text = File.ReadAllText(file).Replace("\r\n", "\n").Trim();
            if (!texts.Contains(text))
            {
                texts.Add(text);
            }

            Line(label, $"text {texts.IndexOf(text) + 1} below");
        }
    }
}
