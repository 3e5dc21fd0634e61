using System.Reflection;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;

namespace DistributedMining.Tests.Manual;

/// <summary>Compiles a block of C# as a user's program, which sees only the public surface, and runs it.</summary>
internal static class Snippet
{
    // What the manual's examples take for granted.
    private const string Given = """
        global using System;
        global using System.Collections.Generic;
        global using System.IO;
        global using System.Linq;
        global using System.Threading;
        global using System.Threading.Tasks;
        global using DistributedMining;
        global using static Given;

        public static class Given
        {
            private static readonly CancellationTokenSource Ended = new();
            public static MiningClient mining = null!;
            public static Dataset points => mining.LoadAsync("points.parquet").Result;
            public static Dataset scripts => mining.LoadAsync("scripts").Result;
            public static IProgress<JobProgress> progress = new Progress<JobProgress>();
            public static CancellationToken cancellationToken, stop = Ended.Token;
            public static double[] vector = [1, 2], point = [1, 2];
            public static string text = "The rocket is in orbit.";
            public static IAsyncEnumerable<double[]> readings => Read();

            private static async IAsyncEnumerable<double[]> Read()
            {
                var random = new Random(1);
                for (int row = 0; row < 3000; row++) yield return [random.NextDouble(), random.NextDouble()];
                await Ended.CancelAsync();
            }
        }
        """;

    private static readonly MetadataReference[] References =
    [
        .. ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")).Split(Path.PathSeparator)
            .Select(path => MetadataReference.CreateFromFile(path)),
    ];

    public static byte[] Compile(Block block)
    {
        var options = new CSharpCompilationOptions(OutputKind.ConsoleApplication, nullableContextOptions: NullableContextOptions.Enable);
        using var image = new MemoryStream();
        Diagnostic[] problems = [.. CSharpCompilation
            .Create("Snippet", [CSharpSyntaxTree.ParseText(block.Text), CSharpSyntaxTree.ParseText(Given)], References, options)
            .Emit(image).Diagnostics
            .Where(problem => problem.Severity >= DiagnosticSeverity.Warning && problem.Id is not ("CS1701" or "CS1702"))];
        Assert.True(problems.Length == 0, $"{block}: {string.Join('\n', problems.AsEnumerable())}");
        return image.ToArray();
    }

    public static async Task RunAsync(Block block, MiningClient client)
    {
        var program = Assembly.Load(Compile(block));
        Type given = program.GetType("Given");
        given.GetField("mining").SetValue(null, client);
        try
        {
            await Task.Run(() => program.EntryPoint.Invoke(null, BindingFlags.DoNotWrapExceptions, null, [Array.Empty<string>()], null));
        }
        catch (OperationCanceledException) when (((CancellationToken)given.GetField("stop").GetValue(null)).IsCancellationRequested)
        {
            // An endless loop ends with its data.
        }
    }
}
