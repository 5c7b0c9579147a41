"""Draws the lesson's picture with ParaView: pvbatch picture.py hook.vtu hook.png"""
import sys

from paraview import simple

source, picture = sys.argv[1:]
view = simple.CreateRenderView(ViewSize=[640, 640], InteractionMode="2D", CameraParallelProjection=1, OrientationAxesVisibility=0,
                               UseColorPaletteForBackground=0, Background=[1, 1, 1])
bent = simple.WarpByVector(Input=simple.OpenDataFile(source), Vectors=["POINTS", "displacement"])
display = simple.Show(bent, view, NonlinearSubdivisionLevel=3, Ambient=1, Diffuse=0)
edges = simple.Show(simple.PassArrays(Input=bent), view, Representation="Wireframe", NonlinearSubdivisionLevel=3,
                    AmbientColor=[0.15, 0.15, 0.15], Ambient=1, Diffuse=0, Position=[0, 0, 0.01])
edges.SetScalarColoring(None, 0)

# The stress is infinite at the inner corner, so the scale has to be cut off.
simple.ColorBy(display, ("POINTS", "von_mises"))
colours = simple.GetColorTransferFunction("von_mises")
colours.ApplyPreset("Cool to Warm")
colours.RescaleTransferFunction(0, 25)
display.SetScalarBarVisibility(view, True)
simple.SetProperties(simple.GetScalarBar(colours, view), Title="von Mises stress", ComponentTitle="", TitleColor=[0, 0, 0],
                     LabelColor=[0, 0, 0], RangeLabelFormat="%g", Orientation="Horizontal", WindowLocation="Any Location",
                     Position=[0.47, 0.06], ScalarBarLength=0.4)

simple.Render(view)
view.CameraParallelScale *= 0.85
simple.SaveScreenshot(picture, view, CompressionLevel="9")
