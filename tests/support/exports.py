"""Small files, made up to the layouts of other programs."""

MOT = """Coordinates
nRows=3
inDegrees=yes
endheader
time\tpelvis_tx\thip_flexion_r\tknee_angle_r\tknee_angle_r_moment
0.00\t0.5\t10\t-5\t20
0.01\t0.6\t20\t-45\t30
0.02\t0.7\t30\t-60\t40
"""
TRC = """PathFileType\t4\t(X/Y/Z)\tmade_up.trc
DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits
60\t60\t2\t2\tmm
Frame#\tTime\tR.Heel\t\t\tL.Heel\t\t
\t\tX1\tY1\tZ1\tX2\tY2\tZ2

1\t0.000\t100\t200\t300\t\t\t
2\t0.017\t110\t210\t310\t1\t2\t3
"""
VICON = """Events
100
Subject,Context,Name,Time (s),Description
Anna,Left,Foot Strike,0.02,

Devices
200
,,Plate 1 - Force,,Delsys EMG - Soleus
Frame,Sub Frame,Fx,Fz,EMG3
,,N,N,mV
3,0,1,-700,0.5
3,1,2,-710,0.25
4,0,3,-720,0
4,1,4,-730,1

Model Outputs
100
,,Anna:LHipAngles,,,Anna:LKneeAngles,,
Frame,Sub Frame,X,Y,Z,X,Y,Z
,,deg,deg,deg,deg,deg,deg
3,0,18,0,0,45,0,0
4,0,36,0,0,90,0,0

Trajectories
100
,,Anna:LHEE,,
Frame,Sub Frame,X,Y,Z
,,mm,mm,mm
3,0,10,20,30
4,0
"""
DISCOVER = """Application:, Trigno Discover (made up)
Collection Length (seconds):, 0.003
R Soleus (101), , , , R Tibialis (102)
sensor mode: 65, , , , sensor mode: 40
EMG 1 Time Series (s), EMG 1 (mV), ACC X Time Series (s), ACC X (G), EMG 1 Time Series (s), EMG 1 (mV)
, 1000 Hz, , 500 Hz, , 1000 Hz
, 0.001 s, , 0.002 s, , 0.001 s
0, 1, 0, 1, 0, 4
0.001, 2, 0.002, 2, 0.001, 5
0.002, 3, , , 0.002, 6
"""
EMGWORKS = """\
Label: Soleus: EMG 1 Sampling frequency: 1e+003 Number of points: 3 start: 0 Unit: V
Label: Soleus: ACC.X 1 Sampling frequency: 5e+002 Number of points: 2 start: 0 Unit: g

X[s],"Soleus: EMG 1",X[s],"Soleus: ACC.X 1"
0,0.001,0,1
0.001,0.002,0.002,2
0.002,0.003,0,0
"""
